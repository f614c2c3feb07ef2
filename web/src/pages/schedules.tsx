import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ScheduleView } from '../../../src/hub/api/schedules.ts'
import { describeRun } from '../../../src/hub/runs/describe.ts'
import type { Run } from '../../../src/hub/runs/records.ts'
import { call } from '../api.ts'
import { useAction, useGet, useMayWrite } from '../hooks.ts'
import { navigate, type Route } from '../router.ts'
import { Badge, Empty, Heading, isEmpty, When } from '../ui/basics.tsx'
import { SelectField, TextField } from '../ui/fields.tsx'
import { Icon } from '../ui/icon.tsx'
import { Problems } from '../ui/problems.tsx'
import { RunFields } from './run-fields.tsx'

const PRESETS: Record<string, string> = {
  '*/15 * * * *': 'Every 15 minutes',
  '0 * * * *': 'Every hour',
  '0 6 * * *': 'Every day at 06:00',
  '0 6 * * mon-fri': 'Weekdays at 06:00',
  '0 6 * * mon': 'Mondays at 06:00',
}

type Draft = Partial<ScheduleView>

export function SchedulesPage({ route }: { route: Route }): VNode {
  const loaded = useGet<{ schedules: ScheduleView[] }>('/schedules', ['schedules', 'run'])
  const runs = useGet<{ runs: Run[] }>('/runs', ['run']).data?.runs ?? []
  const [schedules, mayWrite, action] = [loaded.data?.schedules ?? [], useMayWrite(), useAction()]
  const fresh = { cron: '0 6 * * *', timezone: Intl.DateTimeFormat().resolvedOptions().timeZone }
  const edited = route.rest === 'new' ? fresh : schedules.find(({ id }) => id === route.rest)
  const adding = mayWrite && !edited && (
    <a class="button primary" href="/schedules/new">
      <Icon name="add" />
      New schedule
    </a>
  )
  return (
    <>
      <Heading title="Schedules" about="Runs, drift checks and case discovery that start by themselves.">
        {schedules.length > 0 && adding}
      </Heading>
      <Problems list={[...(loaded.problems ?? []), ...action.problems]} />
      {edited && mayWrite && <ScheduleForm key={route.rest} initial={edited} />}
      {isEmpty(loaded, schedules) && !edited && (
        <Empty icon="schedules" title="Nothing is scheduled">
          <p>A nightly drift check tells you that a third party has changed its API before your users do.</p>
          {adding}
        </Empty>
      )}
      {schedules.length > 0 && (
        <div class="card scrolls">
          <table>
            <thead>
              <tr>
                <th>On</th>
                <th>What</th>
                <th>When</th>
                <th>Next</th>
                <th>Last run</th>
                <th />
              </tr>
            </thead>
            <tbody>
              {schedules.map((schedule) => {
                const { id, name, cron, timezone = 'UTC', enabled, nextAt } = schedule
                const last = runs.find((run) => run.schedule === id)
                const toggle = action.of(() => call('PUT', `/schedules/${id}`, { ...schedule, enabled: !enabled }))
                return (
                  <tr key={id}>
                    <td>
                      <input
                        type="checkbox"
                        aria-label={`${name ?? describeRun(schedule)} is on`}
                        checked={enabled}
                        disabled={!mayWrite}
                        onChange={toggle}
                      />
                    </td>
                    <td class="wrap">
                      {name ?? describeRun(schedule)}
                      {name && <small class="clip">{describeRun(schedule)}</small>}
                    </td>
                    <td>
                      {PRESETS[cron] ?? <code>{cron}</code>}
                      <small class="clip">{timezone}</small>
                    </td>
                    <td class="soft">{nextAt ? <When time={nextAt} /> : 'Off'}</td>
                    <td>
                      {last ? (
                        <a href={`/runs?schedule=${id}`}>
                          <Badge text={last.status} /> <When time={last.createdAt} />
                        </a>
                      ) : (
                        <span class="soft">None yet</span>
                      )}
                    </td>
                    <td class="number">{mayWrite && <a href={`/schedules/${id}`}>Edit</a>}</td>
                  </tr>
                )
              })}
            </tbody>
          </table>
        </div>
      )}
    </>
  )
}

function ScheduleForm({ initial }: { initial: Draft }): VNode {
  const [draft, setDraft] = useState(initial)
  const [action, { id, cron = '' }] = [useAction(), draft]
  const send = (method: string, body?: Draft): Promise<void> =>
    call(method, id ? `/schedules/${id}` : '/schedules', body).then(() => navigate('/schedules'))
  const set = (key: keyof Draft) => (text: string) => setDraft({ ...draft, [key]: text || undefined })
  return (
    <form class="card padded stack" onSubmit={action.of(() => send(id ? 'PUT' : 'POST', draft))}>
      <h2>{id ? 'Edit the schedule' : 'New schedule'}</h2>
      <div class="row fields">
        <TextField label="Name" placeholder="Optional" value={draft.name} onChange={set('name')} />
        <SelectField
          label="When"
          choices={[...Object.entries(PRESETS), ['', 'As the pattern says']]}
          value={cron in PRESETS ? cron : ''}
          onChange={set('cron')}
        />
        <TextField label="Cron pattern" placeholder="30 6 * * mon-fri" value={cron} onChange={set('cron')} required />
        <TextField label="Time zone" placeholder="UTC" value={draft.timezone} onChange={set('timezone')} />
      </div>
      <div class="row fields">
        <RunFields value={draft} onChange={setDraft} />
      </div>
      <Problems list={action.problems} />
      <div class="row">
        <button type="submit" class="primary" aria-keyshortcuts="Control+s">
          Save
        </button>
        <a class="button" href="/schedules">
          Cancel
        </a>
        <span class="grow" />
        {id && (
          <button type="button" onClick={action.of(async () => confirm('Delete this schedule?') && send('DELETE'))}>
            Delete
          </button>
        )}
      </div>
    </form>
  )
}
