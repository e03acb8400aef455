"""A published study's answer within the very first response of the server.

A browser needs seconds of processor time to load and start Streamlit, and only then asks for the page. For a published
study, the answer and its map are known beforehand. So they are written into Streamlit's index.html, where the browser
shows them at once. The live page takes their place as soon as it has the same figure.
"""

from html import escape
from urllib.parse import parse_qsl

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dashboard import cards, choices
from dashboard.host import HOST
from dashboard.shell import STYLE
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.rule_comparison import exclusion_lines
from tvws.answers.wording import claims, headline
from tvws.report.figures import layers
from tvws.report.figures.layers import legend_html
from tvws.report.figures.still import still_map

_ROOT = b'<div id="root"></div>'
_CONDITIONAL = (b"if-none-match", b"if-modified-since", b"range")
_FRAME = """<style>
#preview {{ position: fixed; inset: 0; z-index: 2000000; overflow: auto; padding: 1rem max(1rem, 50vw - 34rem);
  color-scheme: light dark; background: Canvas; color: CanvasText; font: 15px/1.5 system-ui, sans-serif; }}
#preview > * {{ margin: 0.7rem 0; }}
#preview .halves {{ display: grid; gap: 1.5rem;
  grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); }}
</style><div id="preview"><h2>{title}</h2><p class="words">{description}</p>{answer}
<p class="notice info" role="status">The sliders and the other pages are loading.</p></div>
<script>new MutationObserver((_, observer) => {{
  if (document.querySelector('#root :is(.figure, .notice, [data-testid="stException"]), [role="dialog"]')) {{
    document.getElementById("preview").remove();
    observer.disconnect();
  }}
}}).observe(document.body, {{childList: true, subtree: true}});</script>"""


def answer_html(outcome: Outcome) -> str:
    """Return the introduction, the answer with its cautions, and the map of the first page, as HTML.

    Drawing the map also finds all that the live page's map is made from: the layout, the relief and the coasts.
    """
    scenario, layer = outcome.solution.scenario, layers.admitted(outcome.solution)
    exclusion_lines(scenario)
    picture, caption = still_map(layer, choices.plain_look(scenario))
    cautions = "".join(f'<p class="notice caution">{escape(words)}</p>' for words in claims.cautions(outcome.claim))
    return (
        f'<p class="words">{escape(headline.introduction(scenario))}</p>'
        f'<div class="halves"><div>{cards.figure(scenario, outcome)}{cautions}'
        f'<p class="small">{escape(claims.time_percentage(outcome.claim))}</p></div>'
        f'<div><img class="still" alt="Where devices fit" src="{picture}">{legend_html(layer)}'
        f'<p class="small">{escape(caption)}</p></div></div>'
    )


def for_query(query: str) -> str:
    """Return the preview for an address, or nothing unless that opens a published study which is solved, unchanged."""
    asked = dict(parse_qsl(query))
    if asked.keys() - {"preset"}:
        return ""
    studies = HOST.catalogue().studies
    study = studies.get(asked.get("preset", next(iter(studies), "")))
    if study is None or study.fault or not (answer := HOST.previews.get(study)):
        return ""
    about = " ".join([study.scenario.about.description, study.opened.about if study.opened else ""])
    return STYLE + _FRAME.format(title=escape(study.title), description=escape(about), answer=answer)


class Preview:
    """ASGI middleware that writes the preview into the response for the dashboard's first page."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        wanted = scope["type"] == "http" and (scope["method"], scope["path"]) == ("GET", "/")
        if not (wanted and (preview := await run_in_threadpool(for_query, scope["query_string"].decode("latin-1")))):
            await self.app(scope, receive, send)
            return
        messages: list[Message] = []

        async def collect(message: Message) -> None:
            messages.append(message)

        unconditional = [header for header in scope["headers"] if header[0] not in _CONDITIONAL]
        await self.app({**scope, "headers": unconditional}, receive, collect)
        start, *parts = messages
        body = b"".join(part.get("body", b"") for part in parts).replace(_ROOT, _ROOT + preview.encode())
        headers = MutableHeaders(scope=start)
        del headers["etag"], headers["last-modified"]  # They describe the file, and no browser may keep an old answer.
        headers.update({"content-length": str(len(body)), "cache-control": "no-store"})
        await send(start)
        await send({"type": "http.response.body", "body": body})
