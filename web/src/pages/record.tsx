import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { plural } from '../../../src/core/text/words.ts'
import type { RecordingView } from '../../../src/hub/api/recording.ts'
import { call } from '../api.ts'
import { useAction, useContracts, useGet, useMayWrite } from '../hooks.ts'
import { linkTo } from '../router.ts'
import { Facts, Figure, Heading, When } from '../ui/basics.tsx'
import { TextField } from '../ui/fields.tsx'
import { Icon } from '../ui/icon.tsx'
import { Problems } from '../ui/problems.tsx'

const STEPS = {
  '1. Start': 'Name the service, and say where the real one is. You get an address that leads to it.',
  '2. Use your app': 'Point it at that address. Every request goes to the real service, and shows under Traffic.',
  '3. Stop': 'The contract is written: a schema, mocks and cases, with secrets replaced. Commit it.',
}

export function RecordPage(): VNode {
  const { data, problems = [], reload } = useGet<RecordingView>('/recording', ['recording', 'request', 'requests'])
  const [contracts, mayWrite, action] = [useContracts().data?.contracts ?? [], useMayWrite(), useAction()]
  const [wish, setWish] = useState({ service: '', target: '', port: '', widen: false })
  const { active, last, warnings = [] } = data ?? {}
  const start = action.of(() => call('PUT', '/recording', { ...wish, port: Number(wish.port) }).then(reload))
  const name = (service: string): void =>
    setWish({
      ...wish,
      service,
      target: wish.target || (contracts.find((each) => each.name === service)?.upstream ?? ''),
    })
  return (
    <>
      <Heading title="Record" about="Turn real traffic into a contract." />
      <Problems list={[...problems, ...action.problems]} />
      {active && (
        <section class="card padded stack">
          <header class="heading">
            <div>
              <h2>
                <span class="dot bad" /> Recording {active.service}
              </h2>
              <small>
                Started <When time={active.startedAt} /> · <a href="/traffic">{plural(active.exchanges, 'exchange')}</a>{' '}
                so far
              </small>
            </div>
            {mayWrite && (
              <button
                type="button"
                class="primary"
                disabled={action.isBusy}
                onClick={action.of(() => call('DELETE', '/recording').then(reload))}
              >
                Stop and write the contract
              </button>
            )}
          </header>
          <p>
            Point your app at this address. It leads to <code>{active.target}</code>.
          </p>
          <pre>{active.url}</pre>
        </section>
      )}
      {data && !active && (
        <form class="card padded" onSubmit={start}>
          <fieldset class="stack" disabled={!mayWrite}>
            <div class="row fields">
              <TextField
                label="Service"
                placeholder="payments"
                list="services"
                value={wish.service}
                onChange={name}
                required
              />
              <TextField
                isWide
                label="The real service"
                placeholder="https://api.example.com"
                value={wish.target}
                onChange={(target) => setWish({ ...wish, target })}
                required
              />
              <TextField
                label="Listen on port"
                placeholder="Any free one"
                value={wish.port}
                onChange={(port) => setWish({ ...wish, port: port.replace(/\D/g, '') })}
              />
              <button type="submit" class="primary" disabled={action.isBusy}>
                <Icon name="record" />
                Start recording
              </button>
            </div>
            <datalist id="services">
              {contracts.map((each) => (
                <option key={each.name} value={each.name} />
              ))}
            </datalist>
            <label class="inline">
              <input type="checkbox" checked={wish.widen} onChange={() => setWish({ ...wish, widen: !wish.widen })} />
              Take in traffic that contradicts the contract
            </label>
          </fieldset>
        </form>
      )}
      <Problems list={warnings} />
      {last && !active ? (
        <Written last={last} />
      ) : (
        <div class="figures">
          {Object.entries(STEPS).map(([title, text]) => (
            <section key={title} class="card padded">
              <h2>{title}</h2>
              <p class="soft">{text}</p>
            </section>
          ))}
        </div>
      )}
    </>
  )
}

const Written = ({
  last: { service, exchanges, mocks, cases, changed, secrets, flow, isNewFlow, proof },
}: {
  last: NonNullable<RecordingView['last']>
}): VNode => (
  <>
    <h2>
      {exchanges > 0 ? (
        <>
          Recorded <a href={linkTo('contracts', service)}>{service}</a>
        </>
      ) : (
        'Nothing came through the recorder'
      )}
    </h2>
    <div class="figures">
      <Figure label="Exchanges taken in" value={exchanges} />
      <Figure label="Mocks" value={mocks} />
      <Figure label="Cases" value={cases} />
      <Figure label="Secrets replaced" value={secrets.length} />
    </div>
    {changed.length > 0 && (
      <div class="card padded">
        <Facts
          pairs={[
            ['Written', changed.join(', ')],
            ...(flow ? [[isNewFlow ? 'New flow' : 'Updated flow', flow] satisfies [string, string]] : []),
            ...secrets.map(({ name, places }): [string, string] => [`Replaced ${name}`, places.join(', ')]),
          ]}
        />
      </div>
    )}
    {proof && proof.played > 0 && (
      <p class="soft">
        {proof.played - proof.failed} of {plural(proof.played, 'exchange')} replay from the mocks and fit the schema.
        {proof.notPlayed > 0 && ` ${proof.notPlayed} more were not played.`}
      </p>
    )}
    {proof && <Problems list={proof.failures} />}
  </>
)
