import { attempt, Failure } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Guards } from '../../runner/guards/guards.ts'
import type { Settings } from '../../runner/settings.ts'
import { HttpClient } from '../../wire/http/client.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'

interface ProviderState {
  state: string
  params: Json
}

/** `# @state a user exists {"id": 7}` above a request says what the provider must hold for it. */
export function statesOf({ comments }: Entry): ProviderState[] {
  return comments.flatMap((comment) => {
    const text = /^\s*@state\s+(.*\S)/.exec(comment)?.[1]
    if (text === undefined) return []
    const at = text.search(/ \{".*\}$/)
    const params = at < 0 ? undefined : attempt(() => parseJson(text.slice(at)))
    return { state: params ? text.slice(0, at) : text, params: params ?? new Map() }
  })
}

/** Asks the provider to enter or leave states, in the way that Pact's verifiers do. */
export async function changeStates(
  address: string,
  states: readonly ProviderState[],
  action: 'setup' | 'teardown',
  settings: Settings,
  guards: Guards,
): Promise<void> {
  const client = new HttpClient()
  const url = parseHttpUrl(address)
  try {
    for (const { state, params } of states) {
      const body = Buffer.from(stringifyJson(fromPlain({ state, params, action })))
      const headers: Pair[] = [['Content-Type', 'application/json']]
      await guards.gate()(
        new Message({ method: 'POST', origin: url.origin, target: url.target, headers, body }),
        settings,
      )
      const response = await client.request(url, 'POST', headers, body, settings)
      if (response.status >= 300) {
        throw new Failure({
          code: 'provider-state',
          message: `the provider could not set up the state "${state}"`,
          expected: 'a status of 2xx',
          actual: `${response.status} ${response.textIfAny() ?? ''}`.trim(),
        })
      }
    }
  } finally {
    client.close()
  }
}
