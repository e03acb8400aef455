"""The controls of the Scenario page, made from each parameter's description, and the boxes that take uploads.

Numbers are typed into text boxes. A browser's own number box drops a decimal comma, and would turn 7,5 into 75. A value
that is refused stays in its box, with the reason under it, until it is mended; the scenario keeps its old value.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, TypeVar

import pandas as pd
import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard import display
from dashboard.state import button, session, show_refusal
from tvws.answers.editing import entries
from tvws.answers.editing.differences import as_text
from tvws.answers.editing.entries import parameter_label, value_label
from tvws.answers.editing.links import from_text
from tvws.answers.editing.presets import RATIO_PRESETS
from tvws.answers.editing.sliders import class_key, inline_ratios, ratios_from_rows
from tvws.answers.editing.uploads import check_layout, one_file
from tvws.core.broadcasting import PLANS
from tvws.core.errors import InputError
from tvws.core.runtime import memo
from tvws.readers.files import ElevationSource, InputFile
from tvws.readers.tables.mapping import Question
from tvws.report.figures.curves import ratio_chart
from tvws.scenario.fields import Parameter, Section, parameters
from tvws.scenario.sections import RATIO_RANGE_DB, Receiver

T = TypeVar("T")
Standing = Literal["read", "unread", "partial", "asked", "refused"]
"""How far the reading of an uploaded file has come."""

_RATIO = "receiver.protection_ratio_db"
_OWN_WIDGETS = (
    "kind",
    "stations",
    "population",
    "outline",
    "station_columns",
    "population_columns",
    "protection_ratio_db",
)
_HELP = {
    "bounds": "West, south, east and north, in degrees. If empty, the outline or the population gives them.",
    "channels": "The channels that devices may use, such as 21-48. If empty, they are the plan's UHF TV channels.",
    "channel_plan": "The frequency of each channel number. Automatic takes the plan that fits the file and the place.",
}
"""For the parameters whose own help describes how a scenario file writes them."""
_AUTOMATIC, _OWN_PLAN = "automatic", "from the scenario file"
_STANDINGS = {
    "read": "✓ {}",
    "unread": "{} (not read yet)",
    "partial": "{} (does not cover the region)",
    "asked": "{} (needs your answer)",
    "refused": "✕ {} was not accepted",
}


def section(given: Section, prefix: str, without: tuple[str, ...] = ()) -> None:
    """Draw a control for each parameter of one table, whose dotted keys begin with `prefix`."""
    values = given.model_dump(mode="json")
    with st.grid(3, min_column_width=210):
        for name, about in parameters(type(given)).items():
            if name not in (*_OWN_WIDGETS, *without):
                field(about, f"{prefix}.{name}", values[name])


def field(about: Parameter, key: str, value: Any) -> None:
    """Draw the control for the parameter at the dotted `key`, which now has `value`."""
    name = f"field_{key.replace('.', '_')}"
    label = parameter_label(about).replace("*", r"\*")
    help = display.in_words(_HELP.get(about.name, about.help), with_places=False)
    if about.kind in ("number", "integer"):
        help += f" It must be {about.allowed}."

    def bound(shown: Any, read: Callable[[Any], Any] = lambda new: new) -> str:
        here = session()
        return here.bind(name, shown, lambda new: here.attempt(name, _change, key, read(new)), key)

    if about.kind not in ("boolean", "choice") and about.name != "channel_plan":
        shown, read = _as_text(about, value)
        entry(label, name, shown, lambda text: _change(key, read(text)), key, help=help, placeholder="not set")
        return
    with st.container(gap="xxsmall"):
        if about.kind == "boolean":
            st.toggle(label, value, key=bound(value), help=help)
        elif about.kind == "choice":
            st.selectbox(label, about.choices, about.choices.index(value), value_label, key=bound(value), help=help)
        else:
            plans = {_AUTOMATIC: None} | {plan: plan for plan in PLANS}
            plans |= {_OWN_PLAN: value} if isinstance(value, dict) else {}  # type: ignore[dict-item]
            now = next(plan for plan in plans if plans[plan] == value)
            st.selectbox(label, list(plans), list(plans).index(now), value_label, key=bound(now, plans.get), help=help)
        show_refusal(name)


def _as_text(about: Parameter, value: Any) -> tuple[str, Callable[[str], Any]]:
    """Return a value as its text box shows it, and the function that reads the box. An empty box gives None."""
    if about.kind in ("number", "integer"):
        unit, whole = entries.unit_of(about), about.kind == "integer"
        return entries.number_text(value), lambda text: entries.number(text, unit, whole) if text.strip() else None
    if about.name == "channels":
        return entries.channels_text(value or ()), lambda text: entries.channels(text) or None
    if about.name == "aclr_db":
        return "" if value is None else as_text(value), lambda text: from_text(text) if text.strip() else None
    if about.name == "bounds":
        return ", ".join(map(entries.number_text, value or ())), entries.bounds
    return "" if value is None else str(value), lambda text: text.strip() or None


def _change(key: str, value: Any) -> None:
    """Change one parameter, and try again any typed value that was refused because of that one."""
    here = session()
    if key in ("layout.channels", "layout.pixel_km"):
        check_layout(here.scenario.replace({key: value}), key)
    here.change({key: value})
    for name, refused in list(here.refusals.items()):
        binding = here.bindings.get(name)
        if binding and binding.shape != key and refused.entered is not None and key in str(refused.error):
            del here.refusals[name]
            binding.edit(refused.entered)


def entry(label: str, name: str, shown: str, edit: Callable[[str], object], shape: Any = None, **options: Any) -> None:
    """Draw a text box for something that the session holds.

    Parameters
    ----------
    label, name : str
        The box's label, and a name that no other control has.
    shown : str
        The present value, as text.
    edit : callable
        Takes what the user typed. If it raises `InputError`, the text stays in the box with the reason under it.
    shape : hashable, optional
        As for `Session.bind`. `options` go to `st.text_input`.
    """
    here = session()
    if (refused := here.refusals.get(name)) and refused.instead_of != shown:
        del here.refusals[name]  # The value has since been changed in another way.
        refused = None

    def take(text: str) -> None:
        if not here.attempt(name, edit, text):
            here.refusals[name] = here.refusals[name]._replace(entered=text, instead_of=shown)

    text = shown if refused is None else refused.entered or ""
    with st.container(gap="xxsmall", width=options.pop("width", "stretch")):
        st.text_input(label, text, key=here.bind(name, text, take, shape), **options)
        if refused:
            display.refusal(refused.error, f"The study still has {shown}." if shown else "")


def read_text(label: str, key: str, read: Callable[[str], T], first: str = "", **options: Any) -> T | None:
    """Draw a text box that changes nothing by itself, and return what `read` makes of its text.

    If `read` raises `InputError`, the reason is drawn under the box and None is returned. The box starts with the text
    `first`, and keeps the user's from page to page. `options` go to `st.text_input`.
    """
    with st.container(gap="xxsmall", width=options.pop("width", "stretch")):
        text = st.text_input(label, first, key=key, persist_state="session", **options)
        try:
            return read(text)
        except InputError as error:
            display.refusal(error)
            return None


def device_classes() -> None:
    """Draw the controls of each device class, with buttons to add and remove classes."""
    here = session()
    classes = here.scenario.to_dict()["devices"]
    unused = "density_per_km2" if here.scenario.has_population else "per_person"
    for number, device in enumerate(here.scenario.devices, 1):
        with st.container(border=True):
            section(device, class_key(here.scenario, number - 1), (unused,))
            if len(classes) > 1:
                others = {"devices": classes[: number - 1] + classes[number:]}
                button("Remove this class", here.change, others, key=f"remove_class_{memo.key(device.name)}")
    taken = {table["name"] for table in classes}
    name = next(name for n in range(2, len(classes) + 3) if (name := f"class {n}") not in taken)
    more = {"devices": [*classes, {"name": name}]}
    button("Add a class", here.change, more, icon=":material/add:")


def protection_ratios() -> None:
    """Draw the adjacent-channel protection ratios, as one number or as a table by offset, with their chart."""
    here = session()
    ratios = here.scenario.ratios_db
    st.caption(
        "The protection ratio is the lowest ratio of the TV signal to a device's signal that still gives a picture. "
        "It can depend on the offset, which is the number of channels from the TV channel to the device's."
    )
    with st.grid(2, min_column_width=320):
        with st.container():
            _ratio_source(ratios)
            _ratio_editor(ratios)
        display.chart("ratios", ratio_chart(ratios))


def _ratio_source(ratios: float | dict[float, float]) -> None:
    here = session()
    written = inline_ratios(ratios) if isinstance(ratios, dict) else ratios
    names = list(RATIO_PRESETS)
    current = next((name for name in names if RATIO_PRESETS[name].ratios_db == written), None)
    st.selectbox(
        "Ready-made ratios",
        names,
        None if current is None else names.index(current),
        format_func=lambda name: RATIO_PRESETS[name].title,
        placeholder="Your own",
        key=here.bind(
            "ratio_preset", current, lambda new: here.change({_RATIO: RATIO_PRESETS[new].ratios_db} if new else {})
        ),
    )
    if current:
        st.caption(RATIO_PRESETS[current].source)
    upload("Or a file of ratios by offset", "ratios", _use_ratio_file, "Download the table below to see its form.")


def _use_ratio_file(file: InputFile) -> None:
    here, name = session(), f"ratios/{file.name}"
    here.revise(here.scenario.replace({_RATIO: name}, {name: file}))


def _ratio_editor(ratios: float | dict[float, float]) -> None:
    here = session()
    if not isinstance(ratios, dict):
        low, high = RATIO_RANGE_DB
        about = replace(parameters(Receiver)["protection_ratio_db"], kind="number", low=low, high=high)
        field(about, _RATIO, ratios)
        button("Give it by channel offset", here.change, {_RATIO: {"-1": ratios, "1": ratios}})
        return
    given = pd.DataFrame({"offset": list(ratios), "protection_ratio_db": list(ratios.values())})
    columns = {"offset": "Offset (channels)", "protection_ratio_db": "Ratio (dB)"}
    with st.form(f"ratios_{memo.key(ratios)}", border=False):
        edited = st.data_editor(given, num_rows="dynamic", hide_index=True, column_config=columns)
        if st.form_submit_button("Apply the table"):
            here.ask(here.attempt, "ratio table", lambda: here.change({_RATIO: ratios_from_rows(edited)}))
            st.rerun()
        show_refusal("ratio table")
    display.download_table("protection_ratios", lambda: given)


def upload(
    label: str, name: str, use: Callable[[InputFile], object], help: str | None = None, disabled: bool = False
) -> None:
    """Draw a box as `uploads` does, for one file. That may be a shapefile, chosen together with its parts."""
    uploads(label, name, lambda files: use(one_file(files)), help, disabled)


def uploads(
    label: str,
    name: str,
    use: Callable[[list[InputFile]], object],
    help: str | None = None,
    disabled: bool = False,
    show: Callable[[InputError], object] = display.refusal,
) -> None:
    """Draw a box that gives uploaded files to `use`, and under it the reason if `use` raised `InputError`.

    The box empties either way, so a refused file never stands in the way of the next one.
    """
    here = session()

    def take(uploaded: list[UploadedFile]) -> None:
        here.attempt(f"upload_{name}", lambda: use([InputFile(file.name, file.getvalue()) for file in uploaded]))
        _release(uploaded)

    key = here.bind(f"upload_{name}", [], take)
    st.file_uploader(label, accept_multiple_files=True, key=key, help=help, disabled=disabled)
    if refused := here.refusals.get(f"upload_{name}"):
        show(refused.error)


def _release(uploaded: list[UploadedFile]) -> None:
    """Free the uploads' memory. Streamlit keeps every upload until the session ends, even when its widget has gone."""
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        for file in uploaded:
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)


def held(words: str, key: str, remove: Callable[[], None] | None, mark: Standing = "read") -> None:
    """Draw the name of a file that the session holds, with a button to remove it. Only one that was read is ticked."""
    with st.container(horizontal=True, vertical_alignment="center"):
        display.text(_STANDINGS[mark].format(words))
        if remove:
            button("Remove", remove, key=key, type="tertiary")


def standing(file: ElevationSource, read: object, error: InputError | None) -> Standing:
    """Say how far the reading of one file has come, and remember a file that was refused.

    `read` is the result of reading it with the scenario's other files, or None. `error` is what that raised, if
    anything. An error counts against a file only if it names that file.
    """
    refused = session().refused_files
    refused.discard(file.digest)
    if error is None:
        return "unread" if read is None else "read"
    name = re.escape(file.name.removesuffix(".zip") if file.name.lower().endswith(".shp.zip") else file.name)
    if not re.search(rf"(?<![\w.-]){name}(?!\w)", str(error)):
        return "unread"
    if isinstance(error, Question):
        return "asked"
    refused.add(file.digest)
    return "refused"
