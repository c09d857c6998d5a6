const RETRY_MS = 500;
const SILENT_MS = 5000; // a tablet that has slept may never be told that its socket is dead

/** A websocket that opens itself again until it is closed. */
export class Link {
  /** @type {(isPresent: boolean) => void} */
  onPresence = () => {};
  #path;
  #onMessage;
  #timer = 0;
  /** @type {WebSocket | undefined} */
  #socket;

  /** @param {string} path @param {(data: MessageEvent["data"]) => void} onMessage */
  constructor(path, onMessage) {
    this.#path = path;
    this.#onMessage = onMessage;
    this.#open();
  }

  /** @param {unknown} message */
  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  close() {
    clearTimeout(this.#timer);
    if (this.#socket) {
      this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
    }
  }

  #open() {
    const socket = new WebSocket(`ws://${location.host}${this.#path}`);
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.onPresence(true);
    socket.onclose = () => this.#retry();
    socket.onmessage = ({ data }) => {
      this.#watch();
      this.#onMessage(data);
    };
    this.#socket = socket;
    this.#watch();
  }

  #watch() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry(), SILENT_MS);
  }

  #retry() {
    this.close();
    this.onPresence(false);
    this.#timer = setTimeout(() => this.#open(), RETRY_MS);
  }
}
