import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { plural } from '../../../src/core/text/words.ts'
import { isActive, type Run, type RunRequest } from '../../../src/hub/runs/records.ts'
import { API, startRun, withQuery } from '../api.ts'
import { useAction, useGet, useMayWrite } from '../hooks.ts'
import { navigate, type Route } from '../router.ts'
import { Badge, Empty, Heading, isEmpty, toneOf, When } from '../ui/basics.tsx'
import { Icon } from '../ui/icon.tsx'
import { Problems } from '../ui/problems.tsx'
import { durationOf, Progress, RunPage, titleOf } from './run.tsx'
import { RunFields } from './run-fields.tsx'

const IN_TREND = 40

export const RunsPage = ({ route }: { route: Route }): VNode =>
  route.rest ? (
    <RunPage key={route.rest} id={route.rest} />
  ) : (
    <History schedule={route.query.get('schedule') ?? undefined} />
  )

function History({ schedule }: { schedule: string | undefined }): VNode {
  const loaded = useGet<{ runs: Run[] }>(withQuery('/runs', { schedule, limit: '200' }), ['run', 'progress'])
  const runs = loaded.data?.runs ?? []
  return (
    <>
      <Heading
        title="Runs"
        about={
          schedule ? (
            <>
              Those of one schedule. <a href="/runs">Show all</a>
            </>
          ) : (
            'Cases replayed against the mock or a real service, with both directions checked.'
          )
        }
      >
        {runs.length > 0 && (
          <a class="button" download href={withQuery(`${API}/runs.csv`, { schedule, limit: '100000' })}>
            <Icon name="download" />
            Export CSV
          </a>
        )}
      </Heading>
      {useMayWrite() && <Starter />}
      <Problems list={loaded.problems} />
      {isEmpty(loaded, runs) && (
        <Empty icon="runs" title="No runs yet">
          <p>
            Start one here, on a <a href="/schedules">schedule</a>, or from a pipeline:
          </p>
          <pre>bothways trigger --hub {location.origin}</pre>
        </Empty>
      )}
      {runs.length > 1 && (
        <Trend
          runs={runs
            .filter((run) => !isActive(run))
            .slice(0, IN_TREND)
            .reverse()}
        />
      )}
      {runs.length > 0 && (
        <div class="card scrolls">
          <table>
            <thead>
              <tr>
                <th>Result</th>
                <th>Run</th>
                <th>Cases</th>
                <th />
                <th>Started</th>
                <th class="number">Time</th>
              </tr>
            </thead>
            <tbody>
              {runs.map((run) => (
                <tr key={run.id}>
                  <td>
                    <Badge text={run.status} />
                  </td>
                  <td class="wrap">
                    <a href={`/runs/${run.id}`}>{titleOf(run)}</a>
                    {run.schedule && <small> · scheduled</small>}
                  </td>
                  <td>
                    <Progress run={run} />
                  </td>
                  <td class="soft">
                    {run.counts.passed} of {run.counts.total}
                  </td>
                  <td class="soft">
                    <When time={run.createdAt} />
                  </td>
                  <td class="number soft">{durationOf(run)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </>
  )
}

function Starter(): VNode {
  const [request, setRequest] = useState<RunRequest>({})
  const action = useAction()
  return (
    <form class="card padded stack" onSubmit={action.of(async () => navigate(`/runs/${await startRun(request)}`))}>
      <div class="row fields">
        <RunFields value={request} onChange={setRequest} />
        <button type="submit" class="primary" disabled={action.isBusy}>
          <Icon name="runs" />
          Start a run
        </button>
      </div>
      <Problems list={action.problems} />
    </form>
  )
}

/** A bar for each run, as high as it has cases. */
function Trend({ runs }: { runs: Run[] }): VNode {
  const most = Math.max(1, ...runs.map(({ counts }) => counts.total))
  return (
    <section class="card padded stack tight" aria-label="Trend">
      <div class="row">
        <h2>Trend</h2>
        <small class="grow">
          {runs.filter(({ status }) => status === 'passed').length} of the last {plural(runs.length, 'run')} passed. The
          highest bar is {plural(most, 'case')}.
        </small>
        {Object.entries({ good: 'passed', bad: 'failed', warn: 'timed out or interrupted', plain: 'not run' }).map(
          ([tone, label]) => (
            <small key={tone}>
              <span class={`dot ${tone}`} /> {label}
            </small>
          ),
        )}
      </div>
      <div class="trend">
        {runs.map((run) => {
          const { total, passed, failed, timeout, interrupted } = run.counts
          const parts = {
            good: passed,
            bad: failed,
            warn: timeout + interrupted,
            plain: total - passed - failed - timeout - interrupted,
          }
          const label = `${titleOf(run)}: ${run.status}, ${passed} of ${total} passed, ${new Date(run.createdAt).toLocaleString()}`
          return (
            <a
              key={run.id}
              class={toneOf(run.status)}
              href={`/runs/${run.id}`}
              title={label}
              aria-label={label}
              tabIndex={-1}
              style={{ height: `${(100 * total) / most}%` }}
            >
              {Object.entries(parts).map(([tone, count]) => (
                <span key={tone} class={tone} style={{ flexGrow: count }} />
              ))}
            </a>
          )
        })}
      </div>
    </section>
  )
}
