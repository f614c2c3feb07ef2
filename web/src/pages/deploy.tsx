import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import { groupBy } from '../../../src/core/collections.ts'
import type { DeployAnswer, Deployment, Pairing } from '../../../src/hub/deploy/records.ts'
import { commandLine, describeEvidence, describeProblem, leadOf } from '../../../src/hub/deploy/wording.ts'
import { withQuery } from '../api.ts'
import { useGet } from '../hooks.ts'
import { navigate, type Route } from '../router.ts'
import { Badge, Empty, Heading, isEmpty, toneOf, When } from '../ui/basics.tsx'
import { TextField } from '../ui/fields.tsx'
import { Problems } from '../ui/problems.tsx'

const LABELS = {
  passed: 'verified',
  failed: 'failed',
  incomplete: 'incomplete',
  unverified: 'not verified',
  unpublished: 'no contract',
  undeployed: 'not deployed',
}

const distinct = (items: (string | undefined)[]): string[] => [...new Set(items)].filter((item) => item !== undefined)

const labelOf = ({ status, pending }: Pairing): string => LABELS[status] + (pending ? ', pending' : '')

const detailsOf = (pairing: Pairing): string[] =>
  pairing.status === 'passed' ? describeEvidence(pairing) : (pairing.problems?.map(describeProblem) ?? [])

const Verdict = ({ pairing }: { pairing: Pairing }): VNode => (
  <span title={[pairing.summary, ...detailsOf(pairing)].filter(Boolean).join('\n')}>
    <Badge text={labelOf(pairing)} tone={toneOf(pairing.status)} />
  </span>
)

export function DeployPage({ route }: { route: Route }): VNode {
  const loaded = useGet<{ deployments: Deployment[]; pairings: Pairing[] }>('/deployments', ['deployments'])
  const { deployments = [], pairings = [] } = loaded.data ?? {}
  const environments = distinct(deployments.map(({ environment }) => environment))
  return (
    <>
      <Heading title="Deploy" about="Which versions are verified with each other, and what runs where." />
      <Problems list={loaded.problems} />
      {isEmpty(loaded, [...deployments, ...pairings]) ? (
        <Empty icon="deploy" title="Nothing is published yet">
          <p>Consumers publish their contracts, providers verify them, and each pipeline asks before it deploys.</p>
          <pre>
            {'bothways publish --consumer shop --app-version 1.4.0\n'}
            {'bothways verify payments --against $URL --publish --app-version 2.0.1\n'}
            {'bothways deployed payments --app-version 2.0.1 --to production\n'}
            bothways can-i-deploy shop --app-version 1.4.0 --to production
          </pre>
        </Empty>
      ) : (
        loaded.data && <Question query={route.query} environments={environments} pairings={pairings} />
      )}
      {Array.from(
        groupBy(pairings, ({ consumer, provider }) => `${consumer} → ${provider}`),
        ([title, own]) => (
          <Matrix key={title} title={title} pairings={own} deployments={deployments} />
        ),
      )}
      {deployments.length > 0 && (
        <Grid
          title="What runs where"
          headings={['Service', ...environments]}
          rows={Array.from(
            groupBy(deployments, ({ service }) => service),
            ([service, own]) => [
              service,
              ...environments.map((name) => versionsCell(own.filter(({ environment }) => environment === name))),
            ],
          )}
        />
      )}
    </>
  )
}

const versionsCell = (running: Deployment[]): ComponentChildren =>
  running.length > 0 ? (
    running.map(({ version, at }) => (
      <div key={version}>
        <code>{version}</code>{' '}
        <small>
          <When time={at} />
        </small>
      </div>
    ))
  ) : (
    <span class="soft">–</span>
  )

/** The empty last column takes up the width that is left. */
function Grid({
  title,
  headings,
  rows,
}: {
  title: string
  headings: ComponentChildren[]
  rows: ComponentChildren[][]
}): VNode {
  return (
    <section class="stack tight">
      <h2>{title}</h2>
      <div class="card scrolls">
        <table class="matrix">
          <thead>
            <tr>
              {Array.from(headings.entries(), ([column, heading]) => (
                <th key={column}>{heading}</th>
              ))}
              <td />
            </tr>
          </thead>
          <tbody>
            {Array.from(rows.entries(), ([row, cells]) => (
              <tr key={row}>
                {Array.from(cells.entries(), ([column, cell]) => (
                  <td key={column}>{cell}</td>
                ))}
                <td />
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  )
}

function Question({
  query,
  environments,
  pairings,
}: {
  query: URLSearchParams
  environments: string[]
  pairings: Pairing[]
}): VNode {
  const [first] = pairings
  const defaults = { service: first?.consumer ?? '', version: first?.consumerVersion ?? '', to: environments[0] ?? '' }
  const [typed, setTyped] = useState(Object.fromEntries(query))
  const question = { ...defaults, ...typed }
  const sides = pairings.flatMap((each) => [
    [each.consumer, each.consumerVersion],
    [each.provider, each.providerVersion],
  ])
  const choices = {
    service: distinct(sides.map(([name]) => name)),
    version: distinct(sides.filter(([name]) => name === question.service).map(([, version]) => version)),
    to: environments,
  }
  const ask = (event: Event): void => {
    event.preventDefault()
    navigate(withQuery('/deploy', question))
  }
  return (
    <form class="card padded stack" onSubmit={ask}>
      <div class="row fields">
        {(
          [
            ['service', 'Service'],
            ['version', 'Version'],
            ['to', 'To'],
          ] as const
        ).map(([key, label]) => (
          <TextField
            key={key}
            label={label}
            list={key}
            value={question[key]}
            onChange={(text) => setTyped({ ...typed, [key]: text })}
            required
          />
        ))}
        <button type="submit" class="primary">
          Can I deploy?
        </button>
      </div>
      {Object.entries(choices).map(([id, values]) => (
        <datalist key={id} id={id}>
          {values.map((value) => (
            <option key={value} value={value} />
          ))}
        </datalist>
      ))}
      {query.has('service') && <Answer query={String(query)} />}
    </form>
  )
}

function Answer({ query }: { query: string }): VNode {
  const { data, problems } = useGet<DeployAnswer>(`/can-i-deploy?${query}`, ['deployments'])
  if (!data) return <Problems list={problems} />
  return (
    <output class={`note ${data.deployable ? 'good' : 'bad'}`}>
      <strong>
        {data.deployable ? 'Yes' : 'No'}: {data.reason}.
      </strong>
      {data.pairings.map((each) => (
        <span key={[each.consumer, each.consumerVersion, each.provider, each.providerVersion].join('\n')}>
          {each.consumer} <code>{each.consumerVersion}</code> with {each.provider} <code>{each.providerVersion}</code>:{' '}
          {labelOf(each)}
          {each.summary && ` (${each.summary})`}
          {distinct(detailsOf(each)).map((line) => (
            <div key={line}>
              <small>{line}</small>
            </div>
          ))}
        </span>
      ))}
      {data.notes.map((note) => (
        <span key={note}>{note}.</span>
      ))}
      {data.advice.map((each) => (
        <span key={commandLine(each.command)}>
          {leadOf(each)} <code>{commandLine(each.command)}</code>
        </span>
      ))}
    </output>
  )
}

/** The consumer's versions down, and the provider's across. */
function Matrix({
  title,
  pairings,
  deployments,
}: {
  title: string
  pairings: Pairing[]
  deployments: Deployment[]
}): VNode {
  const { consumer, provider } = pairings[0] as Pairing
  const versions = distinct(pairings.map(({ providerVersion }) => providerVersion))
  const labelled = (service: string, version: string): VNode => (
    <span class="row">
      {service} <code>{version}</code>
      {deployments
        .filter((each) => each.service === service && each.version === version)
        .map(({ environment }) => (
          <Badge key={environment} text={environment} tone="busy" />
        ))}
    </span>
  )
  const verdictOf = (each: Pairing): VNode => (
    <Verdict pairing={each.providerVersion ? each : { ...each, status: 'unverified' }} />
  )
  return (
    <Grid
      title={title}
      headings={[
        'Consumer',
        ...(versions.length > 0 ? versions.map((version) => labelled(provider, version)) : [provider]),
      ]}
      rows={Array.from(
        groupBy(pairings, ({ consumerVersion }) => consumerVersion),
        ([version, row]) => [labelled(consumer, version), ...row.map(verdictOf)],
      )}
    />
  )
}
