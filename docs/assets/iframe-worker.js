// The search runs in a web worker, which browsers refuse to start from a page that was opened from the disk.
// There, this runs the worker's script in a hidden frame.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { hidden: true }));
      const inner = frame.contentWindow;
      const script = Object.assign(inner.document.createElement("script"), { src: new URL(url, location.href) });
      inner.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      this.started = new Promise((resolve) => (script.onload = () => resolve(inner)));
      inner.document.head.append(script);
    }

    postMessage(data) {
      this.started.then((inner) => inner.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
