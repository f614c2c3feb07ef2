import { randomUUID } from 'node:crypto'
import { processLimits } from '../../core/limits.ts'
import type { Message } from '../../core/message/message.ts'

/** A request that came for a run. */
export interface Delivery {
  name: string
  request: Message
  /** The mailbox that the request was addressed to. A request to a mock's fixed address has none. */
  mailbox?: Mailbox
  /** The session of the mock that it came to. */
  session?: string
}

/** The requests that have come for a run and that no AWAIT has taken yet. */
export class Inbox {
  /** It is random, so that nobody can guess the address. */
  readonly token: string = randomUUID().replaceAll('-', '')
  readonly mailboxes: Mailbox[] = []
  kept: Delivery[] = []
  /** Called at each change. */
  readonly watchers = new Set<() => void>()
  /** Where `{{inbox}}` begins, if anything listens there. */
  address: string | undefined

  deliver(delivery: Delivery): void {
    this.kept.push(delivery)
    this.wake()
    let bytes = this.kept.reduce((sum, { request }) => sum + request.body.length, 0)
    while (this.kept.length > processLimits().journalEntries || bytes > processLimits().journalBytes)
      bytes -= this.kept.shift()?.request.body.length ?? bytes
  }

  wake(): void {
    for (const watcher of [...this.watchers]) watcher()
  }

  /** `owner` is the case, each of whose rows gets a mailbox. */
  open(owner: unknown, session?: string): Mailbox {
    const mailbox = new Mailbox(this, owner, session)
    this.mailboxes.push(mailbox)
    return mailbox
  }
}

/** One case's view of the inbox. Cases that run side by side do not take each other's requests. */
export class Mailbox {
  readonly url: string | undefined
  readonly #inbox: Inbox
  readonly #owner: unknown
  readonly #session: string | undefined
  #isOpen = true

  constructor(inbox: Inbox, owner: unknown, session: string | undefined) {
    this.url = inbox.address && `${inbox.address}/${inbox.token}-${inbox.mailboxes.length}`
    this.#inbox = inbox
    this.#owner = owner
    this.#session = session
  }

  /** The requests that this case could take, oldest first: its own, and those that other cases have left behind. */
  get deliveries(): Delivery[] {
    return this.#inbox.kept.filter(({ mailbox = this, session = this.#session }) => {
      const isLeftBehind = !mailbox.#isOpen && mailbox.#owner !== this.#owner
      return session === this.#session && (mailbox === this || isLeftBehind)
    })
  }

  /** Takes the first request of this name that `accepts` wants, as soon as there is one. Undefined at the signal. */
  async take(name: string, accepts: (request: Message) => boolean, signal: AbortSignal): Promise<Message | undefined> {
    const judged = new WeakSet<Delivery>()
    for (;;) {
      for (const delivery of this.deliveries.filter((each) => each.name === name && !judged.has(each))) {
        judged.add(delivery)
        if (!accepts(delivery.request)) continue
        this.#inbox.kept = this.#inbox.kept.filter((each) => each !== delivery)
        return delivery.request
      }
      if (signal.aborted) return undefined
      await this.#change(signal)
    }
  }

  close(): void {
    this.#isOpen = false
    this.#inbox.wake()
  }

  #change(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#inbox.watchers.delete(wake)
        signal.removeEventListener('abort', wake)
        resolve()
      }
      this.#inbox.watchers.add(wake)
      signal.addEventListener('abort', wake)
    })
  }
}
