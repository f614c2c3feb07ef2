// The mock format of docs/mocks.md, as types. Every string in a response may hold {{placeholders}}.

type Scalar = string | number | boolean
/** A list is a name that repeats. In a request, null says that the name must be absent. */
type Pairs = Record<string, Scalar | Scalar[] | null>
/** Milliseconds, text such as `2s`, or a range to draw from. */
type Delay = number | string | { min?: number | string; max: number | string }

export interface RequestPattern {
  /** As the request's protocol names it. In plain HTTP that is the method and the path: `GET /pets`. */
  operation?: string
  method?: string
  /** `{name}` is one segment and `{name*}` the rest. */
  path?: string
  pathRegex?: string
  host?: string
  query?: Pairs
  headers?: Pairs
  cookies?: Pairs
  form?: Pairs
  multipart?: Record<string, unknown>
  /** Objects match as subsets, and arrays item by item. */
  json?: unknown
  text?: string
  xml?: string
  /** Like `json`, for the data of a body in any format that its Content-Type names. */
  data?: unknown
  graphql?: string | { operation?: string; query?: string; variables?: unknown }
  /** `package.Service/Method` */
  grpc?: string
  metadata?: Pairs
  stream?: 'open' | 'close'
  exact?: ('query' | 'json' | 'form')[]
  anyOrder?: boolean
  /** Hurl asserts, such as `jsonpath "$.amount" > 1000`. */
  where?: string | string[]
}

interface Content {
  json?: unknown
  text?: string
  base64?: string
  /** In a `bodies/` folder. */
  file?: string
}

type SocketFrames = string | (Content & { close?: number; delay?: Delay }) | SocketFrames[]

export interface MockResponse extends Content {
  /** An HTTP status, or the name of a gRPC one. */
  status?: number | string
  reason?: string
  headers?: Pairs
  indent?: number
  finalNewline?: boolean
  sse?: (
    | string
    | {
        event?: string
        id?: Scalar
        retry?: number | string
        comment?: string
        data?: Scalar
        json?: unknown
        delay?: Delay
      }
  )[]
  websocket?: {
    open?: SocketFrames
    messages?: (Pick<RequestPattern, 'json' | 'text' | 'where'> & { send?: SocketFrames })[]
  }
  proxy?: string
  fault?: 'reset' | 'hang' | 'empty' | 'garbage' | 'truncate'
  delay?: Delay
  weight?: number
  template?: boolean
  messages?: unknown[]
  interval?: Delay
  staysOpen?: boolean
  cues?: { message: number; after: string; count?: number }[]
  message?: string
  details?: unknown[]
  metadata?: Pairs
  trailers?: Pairs
}

interface Callback extends Content {
  url: string
  method?: string
  headers?: Pairs
  template?: boolean
  after?: Delay
  retries?: number
  retryInterval?: number | string
}

export interface MockDefinition {
  name?: string
  description?: string
  priority?: number
  times?: number
  state?: { scenario: string; is?: string; becomes?: string }
  request?: RequestPattern
  /** Worked out once for each request, for its answer and callbacks to share. */
  variables?: Record<string, unknown>
  response?: MockResponse
  /** In order, and the last repeats; or by `weight`. */
  responses?: MockResponse[]
  callbacks?: Callback[]
  /** One of `envelopes` in bothways.yaml, or `none`. */
  envelope?: string
  /** Runs can AWAIT the requests that it answers, under this name. */
  inbox?: string
  resource?: { path: string; id?: string; seed?: object[] }
  /** For a resource. */
  delay?: Delay
}
