import { getRequestListener, RequestError } from '@hono/node-server'
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response'
import { type Context, Hono, type MiddlewareHandler } from 'hono'
import type { Limits } from '../../../core/limits.ts'
import type { HttpCall, HttpHandler, Received } from './handler.ts'
import { type Bindings, withMiddleware } from './middleware.ts'
import { NodeOutlet, type Outgoing } from './outlet.ts'
import { type BodyReader, type BodyStart, type Incoming, toMessage } from './receive.ts'

export interface AppOptions {
  limits: Limits
  bodies: BodyReader
  middleware?: readonly MiddlewareHandler[]
  /** A bug that one request ran into. The server goes on. */
  onError(error: unknown): void
}

// If the process runs a Hono server of its own, the global Response may be a light stand-in, which node-server writes
// out without looking for its mark. Reading its body makes it a real one.
void RESPONSE_ALREADY_SENT.body

/**
 * The Hono app of a mock port. It reads and writes Node's own objects, because a fetch Request and Response would join
 * repeated headers, lose their case, and have no way to break a connection.
 */
function createApp(handler: HttpHandler, options: AppOptions): Hono<{ Bindings: Bindings }> {
  const { middleware = [], onError } = options
  const serve = (call: HttpCall): void => {
    const fail = (error: unknown): void => {
      call.outlet.body.destroy()
      onError(error)
    }
    try {
      handler.request(call)?.catch(fail)
    } catch (error) {
      fail(error)
    }
  }
  if (middleware.length > 0)
    return withMiddleware(middleware, { serve, onError, receive: (env) => receive(env, options) })
  const answer = ({ env }: Context<{ Bindings: Bindings }>): Response => {
    serve({ incoming: env.incoming, outlet: new NodeOutlet(env.outgoing), receive: () => receive(env, options) })
    return RESPONSE_ALREADY_SENT
  }
  // The engine does its own routing, on the path exactly as it came.
  return new Hono<{ Bindings: Bindings }>({ getPath: () => '/' }).all('/', answer)
}

function receive({ incoming, outgoing }: Bindings, { bodies, limits }: AppOptions): ReturnType<HttpCall['receive']> {
  const withBody = (body: BodyStart): Received => {
    if (body.unread === 'too-slow' && !('stream' in outgoing)) outgoing.shouldKeepAlive = false
    return { request: toMessage(incoming, limits, body.unread ? undefined : body.bytes), body }
  }
  const reading = bodies.read(incoming)
  return reading instanceof Promise ? reading.then((body) => body && withBody(body)) : withBody(reading)
}

/** A listener for Node's HTTP/1.1 and HTTP/2 servers, which sends every request through the Hono app. */
export function honoListener(
  handler: HttpHandler,
  options: AppOptions,
): (incoming: Incoming, outgoing: Outgoing) => void {
  const app = createApp(handler, options)
  const fetch = (request: Request, env: Bindings): Response | Promise<Response> => {
    const response = app.fetch(request, env)
    // The app has always written its answer itself, but for a HEAD request Hono returns a copy of the mark.
    return response instanceof Promise ? response.then(() => RESPONSE_ALREADY_SENT) : response
  }
  let isNoUrl = false
  const listener = getRequestListener(fetch, {
    hostname: 'localhost',
    overrideGlobalObjects: false,
    // It would cut off a request whose body is still streaming to an upstream.
    autoCleanupIncoming: false,
    errorHandler(error) {
      if (error instanceof RequestError) isNoUrl = true
      else options.onError(error)
    },
  })
  return (incoming, outgoing) => {
    isNoUrl = false
    void listener(incoming, outgoing)
    // node-server has said by now if it can make no URL of the target or Host. A mock may still match such a request.
    if (isNoUrl) Promise.resolve(fetch(new Request('http://localhost/'), { incoming, outgoing })).catch(options.onError)
  }
}
