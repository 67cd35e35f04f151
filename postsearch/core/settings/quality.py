"""Settings for spectrum quality."""

from pydantic import Field, field_validator

from postsearch.core.settings.section import Section


class QualitySettings(Section):
    window: float = Field(3.95, ge=0, le=50, description="The Y score drops a peak with a taller one within this m/z.")
    base_peak_share: float = Field(0.05, ge=0, lt=1, description="C1 counts peaks above this share of the base peak.")
    tall_share: float = Field(0.03, gt=0, lt=1, description="C2 counts peaks above this share of the total intensity.")
    medium_share: float = Field(0.02, gt=0, lt=1, description="C3 and X3 use peaks above this share of the total.")
    low_shares: tuple[float, float] = Field(
        (0.01, 0.015), description="X4 uses peaks between these shares of the total."
    )
    constant: float = Field(-11.105, description="The Y score's k0.")
    linear: tuple[float, float, float, float] = Field((0.2216, 0.4229, 0.01120, 0.02444), description="Y's k1 to k4.")
    quadratic: tuple[float, float, float, float] = Field(
        (-0.1925, -0.1552, -0.0002755, -0.0001470), description="Y's k11 to k44."
    )
    category_bounds: tuple[float, float, float, float] = Field(
        (1.10, 1.50, 1.90, 3.80), description="The Y at which less noisy, good, better and sparse begin."
    )
    fewest_peaks: int = Field(5, ge=0, description="A spectrum that keeps fewer peaks is sparse, whatever its Y.")

    @field_validator("low_shares", "category_bounds")
    @classmethod
    def _rising(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if list(values) != sorted(values):
            raise ValueError("these numbers must rise")
        return values
