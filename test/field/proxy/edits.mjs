// The words in which a change to an HTTP service is written. `on` is held against a request's line, target and body.

/** Edits an answer's `status`, `headers` and `body`. */
export const answer = (on, edit) => ({ on, answer: edit })

/** Edits a request's `method`, `url`, `headers` and `body` before the service sees it. */
export const request = (on, edit) => ({ on, request: edit })

export const status = (on, from, to) =>
  answer(on, (response) => {
    if (response.status === from) response.status = to
  })

/** Gives a header that is there another value, or with `undefined` takes it away. */
export const header = (on, name, rewrite) =>
  answer(on, ({ headers }) => {
    if (name in headers) headers[name] = rewrite(headers[name])
  })

export const replace = (on, from, to) =>
  answer(on, (response) => {
    response.body = Buffer.from(response.body.toString('latin1').replace(from, to), 'latin1')
  })

function editJson(message, edit) {
  if (!/json/.test(message.headers['content-type']) || message.body.length === 0) return
  const value = JSON.parse(message.body)
  const before = JSON.stringify(value)
  edit(value)
  if (JSON.stringify(value) !== before) message.body = Buffer.from(JSON.stringify(value))
}

export const json = (on, edit) => answer(on, (response) => editJson(response, edit))

export const requestJson = (on, edit) => request(on, (message) => editJson(message, edit))

/** The objects that have the last name of a path such as `rows.*.id`. */
function ownersOf(value, [name, ...rest]) {
  if (value === null || typeof value !== 'object') return []
  if (rest.length === 0) return name in value ? [value] : []
  const children = name === '*' ? Object.values(value) : [value[name]]
  return children.flatMap((child) => ownersOf(child, rest))
}

function eachOwner(on, path, edit) {
  const names = path.split('.')
  return json(on, (value) => {
    for (const owner of ownersOf(value, names)) edit(owner, names.at(-1))
  })
}

export const set = (on, path, rewrite) =>
  eachOwner(on, path, (owner, name) => {
    owner[name] = rewrite(owner[name])
  })

export const drop = (on, path) => set(on, path, () => undefined)

export const rename = (on, path, to) =>
  eachOwner(on, path, (owner, name) => {
    owner[to] = owner[name]
    delete owner[name]
  })

/** The service goes on giving the first successful answer to each such request, as a cache would that is never cleared. */
export function stale(on) {
  const firstAnswers = new Map()
  return answer(on, (response, call) => {
    if (response.status !== 200) return
    if (!firstAnswers.has(call)) firstAnswers.set(call, response.body)
    response.body = firstAnswers.get(call)
  })
}
