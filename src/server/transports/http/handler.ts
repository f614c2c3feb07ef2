import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import type { Message } from '../../../core/message/message.ts'
import type { Engine } from '../../engine/engine.ts'
import { HttpCaller, UpgradeCaller } from './caller.ts'
import type { Outlet } from './outlet.ts'
import { type BodyStart, type Incoming, toMessage } from './receive.ts'

/** One HTTP request that has come through the Hono app. */
export interface HttpCall {
  incoming: Incoming
  outlet: Outlet
  /** Reads the body within the limits. Undefined if the client goes away first. */
  receive(): Promise<Received | undefined> | Received
}

/** A request with as much of its body as could be read. The request holds that body only if it is whole. */
export interface Received {
  request: Message
  body: BodyStart
}

/** What stands behind an HTTP port: the mocks, or a recorder. */
export interface HttpHandler {
  request(call: HttpCall): Promise<void> | undefined
  /** A WebSocket handshake. */
  upgrade(incoming: IncomingMessage, socket: Socket, early: Buffer): Promise<void> | undefined
  /** A CONNECT request. `serveInside` takes what comes through the tunnel as a new connection to the port. */
  connect?(incoming: IncomingMessage, socket: Socket, serveInside: (host?: string) => void): Promise<void>
}

/** Hands each request to the engine. `owners` are the services whose own port this is. */
export function mockHandler(engine: Engine, owners?: readonly string[]): HttpHandler {
  const exchange = ({ incoming, outlet }: HttpCall, { request, body }: Received): Promise<void> | undefined =>
    engine.exchange(
      { request, owners, obstacle: body.unread && { kind: body.unread } },
      new HttpCaller(engine, incoming, outlet, body),
    )
  return {
    request(call) {
      const receiving = call.receive()
      if (receiving instanceof Promise) return receiving.then((received) => received && exchange(call, received))
      return exchange(call, receiving)
    },
    upgrade: (incoming, socket, early) =>
      engine.exchange(
        { request: toMessage(incoming, engine.limits), owners },
        new UpgradeCaller(engine, incoming, socket, early),
      ),
  }
}
