// libxml2 can only be loaded asynchronously, and most projects never need it, while expressions are parsed and
// evaluated synchronously. So parsers note that they have met XPath, and the engine is loaded before it is evaluated.

export interface XPathEngine {
  libxml: typeof import('libxml2-wasm')
  htmlParser: typeof import('htmlparser2')
}

// A process has one copy of a package, so this state belongs to the module and not to a server.
let isWanted = false
let loading: Promise<void> | undefined
let engine: XPathEngine | undefined

/** Notes that XPath is in use, and gives the engine if it is loaded already. */
export function requestEngine(): XPathEngine | undefined {
  isWanted = true
  return engine
}

export function loadedEngine(): XPathEngine {
  if (!engine) throw new Error('XPath was evaluated, but not read inside withXPath()')
  return engine
}

const isMissing = (): boolean => isWanted && !engine

/**
 * Runs `work`, which parses or evaluates expressions, with the engine loaded if any expression uses XPath.
 * When `work` is the first to meet XPath it is run a second time, so that a wrong expression is refused where it stands.
 * It must therefore be synchronous and change nothing.
 */
export async function withXPath<T>(work: () => T): Promise<T> {
  if (!isMissing()) {
    try {
      const result = work()
      if (!isMissing()) return result
    } catch (error) {
      if (!isMissing()) throw error
    }
  }
  await xpathReady()
  return work()
}

/** Loads the engine if anything that was parsed uses XPath. It is for the runner, whose work cannot be done twice. */
export async function xpathReady(): Promise<void> {
  if (isWanted) loading ??= load()
  await loading
}

async function load(): Promise<void> {
  const htmlParser = await import('htmlparser2')
  // libxml2 prints bad expressions through the console.error that it finds on import. We report them ourselves.
  const { error } = console
  let importing = true
  console.error = (...data: unknown[]) => (importing ? error(...data) : undefined)
  try {
    engine = { libxml: await import('libxml2-wasm'), htmlParser }
  } finally {
    importing = false
    console.error = error
  }
}
