import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { uniqueBy } from '../../../src/core/collections.ts'
import type { Json } from '../../../src/core/json/json.ts'
import { parseJson } from '../../../src/core/json/parse.ts'
import { valueAt } from '../../../src/core/json/pointer.ts'
import { call, callExactly } from '../api.ts'
import { useEvents } from '../events.ts'
import { type Exchange, exchangeOf, isViolating } from '../exchange.ts'
import { clockOf } from '../format.ts'
import { useAction, useLoad, useMayWrite, useProject } from '../hooks.ts'
import { linkTo, type Route } from '../router.ts'
import { Empty, Heading, isEmpty, Tabs } from '../ui/basics.tsx'
import { Findings, MessageView, StatusBadge } from '../ui/exchange.tsx'
import { Icon } from '../ui/icon.tsx'
import { List } from '../ui/list.tsx'
import { Problems } from '../ui/problems.tsx'

const MOST = 300

const VIEWS = {
  All: () => true,
  Unmatched: ({ outcome }: Exchange) => outcome === 'unmatched',
  Violations: isViolating,
}

const OUTCOMES: Record<string, string> = {
  unmatched: 'No mock matched',
  schema: 'Answered from the schema',
  preflight: 'CORS preflight',
  proxied: 'Passed on to the real service',
  refused: 'Refused',
  failed: 'The mock failed',
  callback: 'A callback that a mock sent',
}

export async function loadJournal(last: number = MOST): Promise<Exchange[]> {
  return (valueAt(await callExactly('GET', `/requests?last=${last}`), ['requests']) as Json[]).map(exchangeOf).reverse()
}

const noteOn = (exchange: Exchange): string =>
  `${OUTCOMES[exchange.outcome] ?? exchange.mock?.name}${isViolating(exchange) ? ' · breaks the contract' : ''}`

export function TrafficPage({ route }: { route: Route }): VNode {
  const [{ http }, mayWrite, action] = [useProject(), useMayWrite(), useAction()]
  const [view, setView] = useState<keyof typeof VIEWS>('All')
  const [live, setLive] = useState<Exchange[]>([])
  const [kept, keep] = useState<Exchange>()
  const journal = useLoad('journal', () => Promise.resolve(setLive([])).then(() => loadJournal()), ['requests'])
  useEvents(['request'], (data) => setLive((old) => [exchangeOf(parseJson(data)), ...old].slice(0, MOST)))
  const all = uniqueBy([...live, ...(journal.data ?? [])], ({ id }) => id).slice(0, MOST)
  const shown = all.filter(VIEWS[view])
  // The one that is being read stays, however many come after it.
  const chosen = route.rest ? [...all, kept].find((each) => each?.id === route.rest) : shown[0]
  if (route.rest && chosen !== kept) keep(chosen)
  const items = shown.map((exchange) => ({
    href: linkTo('traffic', exchange.id),
    isCurrent: exchange.id === chosen?.id,
    text: `${exchange.request.method} ${exchange.request.url} ${exchange.response.status} ${noteOn(exchange)}`,
    content: () => (
      <>
        <span class="method">{exchange.protocol === 'grpc' ? 'RPC' : exchange.request.method}</span>
        <span class="grow">
          <span class="mono clip">{exchange.request.url}</span>
          <small class="clip">
            {clockOf(exchange.time)} · {noteOn(exchange)}
          </small>
        </span>
        <StatusBadge exchange={exchange} />
      </>
    ),
  }))
  return (
    <>
      <Heading
        title="Traffic"
        about={
          <>
            Requests to <code>{http}</code>, as they come.
          </>
        }
      >
        {mayWrite && all.length > 0 && (
          <button
            type="button"
            title="Clears the journal, sequences and state"
            onClick={action.of(() => call('POST', '/reset'))}
          >
            Reset
          </button>
        )}
      </Heading>
      <Problems list={[...(journal.problems ?? []), ...action.problems]} />
      {isEmpty(journal, all) && (
        <Empty icon="traffic" title="No requests yet">
          <p>
            Point your app at the mock server, or try one now. Each request shows up here, with the reason if no mock
            matches it.
          </p>
          <pre>curl {http}/hello</pre>
        </Empty>
      )}
      {all.length > 0 && (
        <div class="split">
          <List label="requests" items={items}>
            <Tabs choices={Object.keys(VIEWS) as (typeof view)[]} value={view} onChange={setView} />
          </List>
          {chosen ? (
            <Details exchange={chosen} />
          ) : (
            <Empty icon="traffic" title={route.rest ? 'That request has left the journal' : 'No such requests'} />
          )}
        </div>
      )}
    </>
  )
}

function Details({ exchange }: { exchange: Exchange }): VNode {
  const { id, time, request, response, mock, outcome, service, envelope } = exchange
  const isMiss = outcome === 'unmatched'
  return (
    <article class="card padded stack">
      <header class="heading">
        <div>
          <h2 class="wrap">
            {exchange.protocol === 'grpc' ? '' : request.method} {request.url} <StatusBadge exchange={exchange} />
          </h2>
          <small>
            {clockOf(time)} ·{' '}
            {outcome === 'mock' && mock ? (
              <>
                Answered by <a href={linkTo('mocks', mock.id)}>{mock.name}</a>
              </>
            ) : (
              OUTCOMES[outcome]
            )}
            {service && ` · ${service}`}
            {envelope && ` · shown without the envelope ${envelope}`}
          </small>
        </div>
        {useMayWrite() && outcome !== 'callback' && (
          <a class={isMiss ? 'button primary' : 'button'} href={`/mocks/new?from=${id}`}>
            <Icon name="add" />
            Make a mock from this
          </a>
        )}
      </header>
      <Findings exchange={exchange} />
      <MessageView title="Request" content={request} />
      {!isMiss && <MessageView title="Response" content={response} />}
    </article>
  )
}
