import { once } from 'node:events'
import { Socket } from 'node:net'

export const LOOPBACK = '127.0.0.1'

/** Puts a server on a free loopback port, and gives its URL. */
export async function listen(server) {
  await once(server.listen(0, LOOPBACK), 'listening')
  return `http://${LOOPBACK}:${server.address().port}`
}

/**
 * A link in an answer can lead a client anywhere. Every `fetch` and agent connects through this one method, so here they
 * are all held to the loopback port of `url`. Without a URL, the process connects to nothing.
 */
export function connectOnlyTo(url) {
  const allowed = url && `${LOOPBACK}:${new URL(url).port}`
  const { connect } = Socket.prototype
  Socket.prototype.connect = function (...args) {
    const [{ host, port }] = args.flat()
    if (`${host}:${port}` === allowed) return connect.apply(this, args)
    process.nextTick(() => this.destroy(new Error(`led to ${host}:${port}, and not to the address that was given`)))
    return this
  }
}
