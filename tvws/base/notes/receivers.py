"""The note that warns of TV receivers which do not belong to a study's channel plan, such as DVB-T in the USA."""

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
