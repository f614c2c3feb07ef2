import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatDuration } from '../../../src/core/duration.ts'
import type { RunDetails } from '../../../src/hub/api/runs.ts'
import { describeRun } from '../../../src/hub/runs/describe.ts'
import { type CaseResult, isActive, type Run } from '../../../src/hub/runs/records.ts'
import { API, call, startRun } from '../api.ts'
import { useEvents } from '../events.ts'
import { type Loaded, useAction, useGet, useMayWrite } from '../hooks.ts'
import { linkTo, navigate } from '../router.ts'
import { Badge, Figure, Heading, Meter, When } from '../ui/basics.tsx'
import { Listing, Snippet } from '../ui/code.tsx'
import { Icon } from '../ui/icon.tsx'
import { Problems } from '../ui/problems.tsx'

const MOST_SHOWN = 300
const MOST_OPEN = 10
const ORDER = ['failed', 'timeout', 'interrupted', 'skipped', 'passed']

export function useRun(id: string): Loaded<RunDetails> {
  const loaded = useGet<RunDetails>(`/runs/${encodeURIComponent(id)}`)
  useEvents(['open', 'run', 'progress'], (data) => (!data || data.includes(id)) && loaded.reload())
  return loaded
}

export const titleOf = (run: Run): string =>
  describeRun(run).replace(/^(everything|drift|discovery)/, (word) => word.charAt(0).toUpperCase() + word.slice(1))

export const durationOf = ({ startedAt, finishedAt }: Run): string =>
  startedAt ? formatDuration((finishedAt ? Date.parse(finishedAt) : Date.now()) - Date.parse(startedAt)) : '–'

export const Progress = ({ run: { counts } }: { run: Run }): VNode => (
  <Meter
    total={counts.total}
    parts={[
      ['good', counts.passed],
      ['bad', counts.failed],
      ['warn', counts.timeout + counts.interrupted],
      ['plain', counts.skipped],
    ]}
  />
)

export function RunPage({ id }: { id: string }): VNode {
  const [{ data: run, problems }, mayWrite, action] = [useRun(id), useMayWrite(), useAction()]
  if (!run) return <Problems list={problems} />
  const { counts, task, service, tag, against, ip, timeout } = run
  const again = action.of(async () =>
    navigate(`/runs/${await startRun({ task, service, tag, case: run.case, against, ip, timeout })}`),
  )
  const unfinished = counts.total - run.results.length
  return (
    <>
      <Heading
        title={
          <>
            {titleOf(run)} <Badge text={run.status} />
          </>
        }
        about={
          <>
            <a href="/runs">Runs</a> · started <When time={run.createdAt} />
            {run.schedule && (
              <>
                {' '}
                by a <a href="/schedules">schedule</a>
              </>
            )}
          </>
        }
      >
        <a class="button" download href={`${API}/runs/${id}/junit.xml`}>
          <Icon name="download" />
          JUnit
        </a>
        <a class="button" download={`run-${id}.json`} href={`${API}/runs/${id}`}>
          <Icon name="download" />
          JSON
        </a>
        {mayWrite && isActive(run) && (
          <button type="button" onClick={action.of(() => call('POST', `/runs/${id}/cancel`))}>
            Cancel
          </button>
        )}
        {mayWrite && !isActive(run) && (
          <button type="button" class="primary" onClick={again}>
            Run again
          </button>
        )}
      </Heading>
      <Problems list={[...(problems ?? []), ...action.problems]} />
      <div class="figures">
        <Figure label="Passed" value={counts.passed} tone={counts.passed > 0 && 'good'} />
        <Figure label="Failed" value={counts.failed} tone={counts.failed > 0 && 'bad'} />
        {counts.timeout > 0 && <Figure label="Timed out" value={counts.timeout} tone="warn" />}
        {counts.interrupted > 0 && <Figure label="Interrupted" value={counts.interrupted} tone="warn" />}
        <Figure label="Skipped" value={counts.skipped} />
        {unfinished > 0 && <Figure label={isActive(run) ? 'To go' : 'Without a result'} value={unfinished} />}
        <Figure label="Time" value={durationOf(run)} />
      </div>
      {isActive(run) && <Progress run={run} />}
      {run.status === 'queued' && <p class="soft">It is waiting for its turn, or with Redis for a worker.</p>}
      <Results run={run} />
    </>
  )
}

/** Failures first, and open. */
export function Results({ run: { results, waiting, problems } }: { run: RunDetails }): VNode {
  const [most, setMost] = useState(MOST_SHOWN)
  const sorted = results.toSorted((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status))
  return (
    <>
      <Problems list={problems} />
      {waiting.map(({ name, waiting: what }) => (
        <div key={name} class="note busy">
          <strong>In progress: {name}</strong>
          <code>{what}</code>
        </div>
      ))}
      {results.length > 0 && (
        <div class="card">
          {sorted.slice(0, most).map((result, at) => (
            <Result key={result.name} result={result} isEarly={at < MOST_OPEN} />
          ))}
        </div>
      )}
      {results.length > most && (
        <button type="button" onClick={() => setMost(results.length)}>
          Show all {results.length}
        </button>
      )}
    </>
  )
}

function Result({ result, isEarly }: { result: CaseResult; isEarly: boolean }): VNode {
  const { name, service, row, status, reason, durationMs, worker } = result
  const [isOpen, setOpen] = useState(isEarly && status !== 'passed' && status !== 'skipped')
  const path = name.replace(/ \[row \d+\]$/, '')
  return (
    <details class="fold" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Badge text={status} />
        <span class="grow clip">
          <span class="soft">{service} / </span>
          {path.replace(/^contracts\/[^/]+\/(cases\/)?|^\S+: /, '')}
          {row && ` · ${row}`}
          {reason && <span class="soft"> · {reason}</span>}
        </span>
        <small>
          {worker && `${worker} · `}
          {formatDuration(durationMs)}
        </small>
      </summary>
      {isOpen && <Evidence result={result} path={path} />}
    </details>
  )
}

function Evidence({ result: { entries, source, reason }, path }: { result: CaseResult; path: string }): VNode {
  const problems = entries.flatMap((entry) =>
    entry.problems.map((problem) => ({ ...problem, under: problem.file === path ? problem.line : entry.line })),
  )
  return (
    <div class="stack tight">
      {source ? (
        <Listing text={source} file={path} problems={problems} />
      ) : (
        <>
          {entries.map(({ name, line, status }) => (
            <p key={`${line} ${name}`} class="row nowrap">
              <span class={`dot ${{ passed: 'good', failed: 'bad', skipped: 'plain' }[status]}`} />
              <code class="clip">{name}</code>
            </p>
          ))}
          {entries.length === 0 && <p>{reason}</p>}
          <Problems list={problems} />
        </>
      )}
      {source &&
        entries.map(
          (entry) =>
            entry.reason && (
              <p key={entry.line} class="soft">
                Line {entry.line} was not verified: {entry.reason}
              </p>
            ),
        )}
      {entries.map(
        ({ line, request, response = '' }) =>
          request && (
            <div key={line} class="columns">
              <section class="stack tight">
                <h3>Sent, by line {line}</h3>
                <Snippet text={request} />
              </section>
              <section class="stack tight">
                <h3>Received</h3>
                <Snippet text={response} />
              </section>
            </div>
          ),
      )}
      {path.startsWith('contracts/') && path.endsWith('.hurl') && <a href={linkTo('cases', path)}>Open the case</a>}
    </div>
  )
}
