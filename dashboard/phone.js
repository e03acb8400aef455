// What Streamlit leaves undone on a small screen. This runs once for each load of the dashboard.
// It has no "less than" sign, because Streamlit's sanitiser drops a script that seems to hold a tag.
if (!window.tvwsListens) {
  window.tvwsListens = true;
  const byId = (id) => document.querySelector(`[data-testid="${id}"]`);

  // Plotly takes a swipe for a zoom. If it never hears of the touch, the page scrolls, and a tap still shows a tooltip.
  document.addEventListener("touchstart", (event) => {
    if (event.target.closest(".js-plotly-plot .draglayer")) event.stopPropagation();
  }, { capture: true, passive: true });

  // The menu covers the page on a phone, so a choice in it closes it.
  document.addEventListener("click", (event) => {
    if (event.target.closest('[data-testid="stSidebar"] a[href]') && matchMedia("(max-width: 767.98px)").matches) {
      byId("stSidebarCollapseButton")?.querySelector("button")?.click();
    }
  });

  // Another page opens at its top. Streamlit changes the address without any event, so each redrawing is watched.
  let path = location.pathname;
  new MutationObserver(() => {
    if (path !== location.pathname) document.querySelector(".stMain")?.scrollTo(0, 0);
    path = location.pathname;
  }).observe(document.body, { childList: true, subtree: true });
}
