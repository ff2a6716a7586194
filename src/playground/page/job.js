// A job on the server. It lives for as long as this page asks for its replies.

/**
 * A model with its settings.
 * @typedef {{name: string, text: string, constants: [string, string][], reading: string | null}} Draft
 */

const UNREACHABLE = "The server does not answer. Start `kltsym serve` again, and open the address that it prints.";

/**
 * @param {object} request
 * @param {boolean} keepalive whether it is sent even while the page closes
 */
async function call(request, keepalive = false) {
  const response = await fetch("call", { method: "POST", body: JSON.stringify(request), keepalive }).catch(() => {
    throw new Error(UNREACHABLE);
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @template Reply */
export class Job {
  /** @type {Promise<number>} */
  #id;
  #closing = new AbortController();

  /**
   * Neither callback is called after `end`.
   * @param {object} request
   * @param {(reply: Reply) => void} receive
   * @param {(failure?: string) => void} ended
   */
  constructor(request, receive, ended) {
    this.#id = call(request);
    addEventListener("pagehide", () => {
      this.end();
      ended();
    }, { signal: this.#closing.signal });
    this.#follow(receive).then(() => undefined, (error) => String(error.message)).then((failure) => {
      if (this.#closing.signal.aborted) return;
      if (failure) this.end();
      this.#closing.abort();
      ended(failure);
    });
  }

  /** @param {(reply: Reply) => void} receive */
  async #follow(receive) {
    const job = await this.#id;
    while (!this.#closing.signal.aborted) {
      const news = await call({ news: { job } });
      for (const reply of news.replies) {
        if (!this.#closing.signal.aborted) receive(reply);
      }
      if (news.has_ended) return;
    }
  }

  /** @param {object | string} message */
  async send(message) {
    await call({ send: { job: await this.#id, message } });
  }

  end() {
    this.#closing.abort();
    // If this fails, the job ends when its lease does.
    this.#id.then((job) => call({ end: { job } }, true)).catch(() => {});
  }
}
