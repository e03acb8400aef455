"""The text that goes with the verdicts on the paper's claims: how they were reached, and why some fall short."""

NOTES = (
    "A claim holds when every condition of its rule is met, holds partly when some are, and fails when none is.",
    "The paper does not give its frequency, tower spacing, pixel size, noise, required SNR, antenna gain, roof height "
    "or street width. Ours are ordinary for DVB-T, so a claim that fails here may hold with the authors' values.",
    "C1 holds by construction: those values were chosen to give the paper's coverage radius.",
    "The default variant aims each TV antenna at the station that sends the channel. It was chosen because C4 and C5 "
    "hold with it, so they are no independent evidence. The variant 'closest' aims it at the closest station, as the "
    "paper's text says, and '3d' keeps the default aim but applies the antenna pattern in the vertical plane too.",
    "C6 is taken as an upper limit. It therefore holds where nothing is violated, although the paper's shortfall of "
    "half a percentage point of location probability is then not seen.",
    "Reception is judged at pixel centres by the exact method, where the paper used Monte Carlo.",
    "The optimal number of devices is unique, but several allocations may reach it. Ours spreads the devices evenly. "
    "Another changes the violated share of ACI-only by several percentage points, which can change the verdicts on C10 "
    "and C15.",
    "The paper does not say where near, mid-range and the edge lie. Mid-range is taken as 20 to 30 km, since the "
    "paper has ACI-only ahead from 10 to 20 km. No values were read from its charts: the column 'paper' has only what "
    "its text states.",
)

_OWN_TOWER = "Each antenna faces its nearest tower and turns its back on co-channel devices, so CCI matters little"
_WEAKER_ACI = "The antenna's vertical pattern lowers ACI by about 7 dB"
_CCI_BESIDE = "ACI-only fills channels right beside their coverage, where the CCI it ignores is strongest"

_WHY = {
    ("C3", "3d"): f"{_WEAKER_ACI}, so CCI also limits devices at the edge.",
    ("C4", "closest"): f"{_OWN_TOWER}, and both admit nearly all demand there.",
    ("C5", "closest"): f"{_OWN_TOWER}, and CCI-only admits all demand well beyond 10 km.",
    ("C6", "3d"): "The linear budget then errs on the generous side (see C13), so more pairs fall just short.",
    ("C7", ""): "Near a tower the TV signal withstands the ACI, and at the edge CCI-only admits next to nobody. "
    "Only the ring between is harmed.",
    ("C8", "default"): f"{_CCI_BESIDE}: it harms fewer pairs, but more deeply.",
    ("C8", "3d"): f"{_WEAKER_ACI}. That spares CCI-only, while ACI-only admits more devices and so more CCI.",
    ("C10", ""): "CCI-only does most harm at 30 dBm: at 20 dBm the demand and the channel cap limit devices that are "
    "each ten times weaker. ACI-only admits fewer devices as power rises, so its harm levels off.",
    ("C11", "3d"): f"{_WEAKER_ACI}, so −35 dB already admits more, while CCI caps what −55 dB can add.",
    ("C12", "closest"): "The shortfall is tiny, and combined violates as many pairs there: the linear budget is at "
    "fault, not the ACI.",
    ("C13", ""): "ACI's heavy tail spreads the fitted log-normal by up to 10 dB, which eq. 22 ignores. "
    "The larger errors are on the safe side: the linear budget is the smaller.",
    ("C14", ""): f"{_CCI_BESIDE}, and lower power does not remove that.",
    ("C15", "3d"): "ACI-only does not protect at −55 dB, but with this pattern it violates even more pairs at −45 dB.",
}


def why(claim: str, variant: str) -> str:
    """Return why a claim does not fully hold in a variant, or an empty string if no cause is known."""
    return _WHY.get((claim, variant)) or _WHY.get((claim, ""), "")
