"""What must be said beside the verdicts on the paper's claims."""

NOTES = (
    "A claim holds when every condition of its rule is met, holds partly when some are, and fails when none is.",
    "The paper does not give its frequency, tower spacing, pixel size, noise, required SNR, antenna gain, roof height "
    "or street width. Ours are ordinary for DVB-T, so a claim that fails here may hold with the authors' values.",
    "C1 holds by construction: those values were chosen to give the paper's coverage radius.",
    "The default reading aims each antenna at the station that sends the channel. It was picked because C4 and C5 "
    "appear with it, so they are no independent evidence. The reading 'closest' aims it at the closest station, as "
    "the paper's text says, and '3d' also applies the antenna pattern in elevation.",
    "Reception is judged at pixel centres by the exact method, where the paper used Monte Carlo.",
)


def why(claim: str, variant: str) -> str:
    return ""
