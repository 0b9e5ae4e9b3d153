"""The tables of a rig file that describe the device at full scale."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from emulator.config.schema import FilePath, NonNegative, Number, Positive, Table


class Wec(Table):
    """The floater. Values left out come from the hydrodynamic file."""

    model: Literal["linear", "coerbuoy1"] = "linear"
    #: With "pitch", read kg as kg·m², m as rad and N as N·m throughout the full-scale tables.
    motion: Literal["heave", "pitch"] = "heave"
    hydro: FilePath | None = None
    body: Annotated[int, Field(strict=True, ge=1)] = 1
    heading_deg: Number | None = None
    mass_kg: Positive | None = None
    stiffness_n_per_m: NonNegative | None = None
    added_mass_inf_kg: NonNegative | None = None
    water_density_kg_m3: Positive | None = None
    water_depth_m: Positive | None = None
    gravity_m_s2: Positive | None = None
    length_scale_m: Positive | None = None
    #: Force against motion = drag · v · |v|.
    drag_n_s2_per_m2: NonNegative = 0.0
    #: Beyond this heave, each way, a spring and a damper push back; they never pull.
    end_stop_m: Positive | None = None
    end_stop_stiffness_n_per_m: NonNegative = 0.0
    end_stop_damping_n_s_per_m: NonNegative = 0.0
    #: The named parameter set of the coerbuoy1 model.
    setup: str = "published"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model == "linear" and self.hydro is None:
            raise ValueError("hydro is missing; name the file of hydrodynamic coefficients")
        if self.model == "coerbuoy1":
            for key, field in Wec.model_fields.items():
                applies = key in ("model", "setup") or key.startswith("end_stop")
                if not applies and getattr(self, key) != field.default:
                    raise ValueError(f'{key} does not apply to model "coerbuoy1"; take it out')
        if self.end_stop_m is not None and self.end_stop_stiffness_n_per_m == 0:
            raise ValueError("end_stop_stiffness_n_per_m is missing; an end stop needs one")
        return self


class Drivetrain(Table):
    """From the floater to the PTO machine's shaft."""

    drum_radius_m: Positive
    gear_ratio: Positive = 1.0
    inertia_kg_m2: NonNegative = 0.0
    rated_torque_nm: Positive | None = None
    #: The least commanded pull on a cable; None for a rack or a rod.
    min_tension_n: NonNegative | None = None

    @property
    def gearing_rad_per_m(self) -> float:
        return self.gear_ratio / self.drum_radius_m

    @property
    def equivalent_mass_kg(self) -> float:
        """The drive train's inertia, as the floater feels it."""
        return self.inertia_kg_m2 * self.gearing_rad_per_m**2


class PtoGains(Table):
    """Force against rising = pretension + damping · v + stiffness · z + mass · a."""

    pretension_n: Number = 0.0
    damping_n_s_per_m: NonNegative = 0.0
    stiffness_n_per_m: Number = 0.0
    mass_kg: Number = 0.0


class PtoControl(PtoGains):
    """Who commands the PTO, and how."""

    kind: Literal["linear", "external", "python", "tcp"] = "linear"
    #: A limit on the commanded force, besides the machine's own.
    max_force_n: Positive | None = None
    #: The Python file of kind "python".
    law: FilePath | None = None
    #: Where kind "tcp" listens, what it launches, and how long an answer may take (bench time).
    host: str = "127.0.0.1"
    port: Annotated[int, Field(strict=True, ge=0, le=65535)] = 5050
    command: tuple[str, ...] = ()
    answer_timeout_s: Positive = 0.5
    #: The PTO helps the motion by factor · (viscous · v + coulomb · sign v), outside the dead band.
    friction_coulomb_n: NonNegative = 0.0
    friction_viscous_n_s_per_m: NonNegative = 0.0
    friction_factor: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.6
    friction_dead_band_m_s: NonNegative = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "python" and self.law is None:
            raise ValueError('law is missing; kind "python" needs the file that holds the law')
        return self

    @property
    def gains(self) -> PtoGains:
        return PtoGains(**{name: getattr(self, name) for name in PtoGains.model_fields})


class ScalingChoice(Table):
    """Overrides the Froude factor that the rated torques imply."""

    froude_factor: Annotated[float, Field(strict=True, ge=0.01, le=1000)] | None = None
