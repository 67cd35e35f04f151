"""Mascot's CSV and XML exports, which hold the same fields."""
