"""Notes on equipment that a real region is unlikely to have: another standard's TV receivers, or ideal devices."""

from tvws.base.notes.note import Note


class ForeignReceiver(Note, severity="warning"):
    """The scenario has one standard's receivers, and its channel plan is used with another."""

    plan: str
    given: str
    usual: str
    noise_dbm: float
    required_snr_db: float
    gain_dbi: float

    def __str__(self) -> str:
        return (
            f"The TV receivers have the figures of {self.given}, but the {self.plan} channel plan goes with "
            f"{self.usual}, and the answer depends strongly on them. For {self.usual} set receiver.noise_dbm = "
            f"{self.noise_dbm:g}, receiver.required_snr_db = {self.required_snr_db:g} and, on a roof, "
            f"receiver.gain_dbi = {self.gain_dbi:g}."
        )


class NothingLeaks(Note):
    """A real region's devices are taken to be cleaner than any emission class guarantees."""

    devices: tuple[str, ...]

    def __str__(self) -> str:
        names = ", ".join(f'"{name}"' for name in self.devices)
        return (
            f"Devices of the class{'es' * (len(self.devices) > 1)} {names} are taken to leak nothing into other "
            "channels. With these protection ratios, that assumes a cleaner device than any emission class of ETSI "
            "EN 301 598 guarantees. Set devices.emission_class, from 1 to 5, or devices.aclr_db."
        )
