import type { VNode } from 'preact'
import type { OperationDetails, Outline } from '../../../src/contract/outline.ts'
import { plural } from '../../../src/core/text/words.ts'
import type { ContractView } from '../../../src/hub/api/contracts.ts'
import { startRun, withQuery } from '../api.ts'
import { useAction, useContracts, useGet, useMayWrite } from '../hooks.ts'
import { linkTo, navigate, type Route } from '../router.ts'
import { Badge, Empty, Heading, isEmpty, OperationName } from '../ui/basics.tsx'
import { Icon } from '../ui/icon.tsx'
import { List } from '../ui/list.tsx'
import { Problems } from '../ui/problems.tsx'

const contentsOf = ({ operations, mocks, cases }: ContractView): string =>
  `${plural(operations.length, 'operation')} · ${plural(mocks, 'mock')} · ${plural(cases.length, 'case')}`

export function ContractsPage({ route }: { route: Route }): VNode {
  const loaded = useContracts()
  const contracts = loaded.data?.contracts ?? []
  const chosen = contracts.find(({ name }) => name === route.rest || (!route.rest && contracts.length === 1))
  if (chosen)
    return <Contract contract={chosen} operation={route.query.get('operation') ?? chosen.operations[0]?.name} />
  return (
    <>
      <Heading title="Contracts" about="What each service may be sent, and what it promises to answer." />
      <Problems list={loaded.problems} />
      {isEmpty(loaded, contracts) && (
        <Empty icon="contracts" title="No contracts yet">
          <p>
            <a href="/record">Record</a> a service, or take in the provider's own document:
          </p>
          <pre>bothways import openapi petstore.yaml --service pets</pre>
        </Empty>
      )}
      {contracts.length > 0 && (
        <nav class="card" aria-label="Contracts">
          {contracts.map((contract) => (
            <a key={contract.name} class="item" href={linkTo('contracts', contract.name)}>
              <Icon name="contracts" />
              <span class="grow">
                <strong>{contract.name}</strong>
                {contract.title !== contract.name && <span class="soft"> {contract.title}</span>}
                <small class="clip">{contentsOf(contract)}</small>
              </span>
              <code class="soft">{contract.url}</code>
            </a>
          ))}
        </nav>
      )}
    </>
  )
}

function Contract({ contract, operation }: { contract: ContractView; operation: string | undefined }): VNode {
  const [{ name: service, operations }, action] = [contract, useAction()]
  const verify = action.of(async () => navigate(`/runs/${await startRun({ service })}`))
  const items = operations.map(({ name, summary }) => ({
    href: withQuery(linkTo('contracts', service), { operation: name }),
    isCurrent: name === operation,
    text: `${name} ${summary}`,
    content: () => (
      <span class="grow">
        <span class="row nowrap">
          <OperationName name={name} />
        </span>
        {summary && <small class="clip">{summary}</small>}
      </span>
    ),
  }))
  return (
    <>
      <Heading
        title={service}
        about={
          <>
            <a href="/contracts">Contracts</a> · {contentsOf(contract)} · served at <code>{contract.url}</code>
          </>
        }
      >
        {useMayWrite() && (
          <button type="button" onClick={verify}>
            <Icon name="runs" />
            Verify against the mock
          </button>
        )}
      </Heading>
      <Problems list={action.problems} />
      {operation ? (
        <div class="split">
          <List label="operations" items={items} />
          <Operation service={service} name={operation} />
        </div>
      ) : (
        <Empty icon="contracts" title="This contract has no schema">
          <p>
            Recording infers one. Or put an <code>openapi.yaml</code> or a <code>.proto</code> file in its folder.
          </p>
        </Empty>
      )}
    </>
  )
}

function Operation({ service, name }: { service: string; name: string }): VNode {
  const { data, problems } = useGet<{ operations: (OperationDetails & { summary?: string })[] }>(
    withQuery('/operations', { service, name }),
    ['files'],
  )
  const { summary, description, parameters = [], requests = [], responses = [] } = data?.operations[0] ?? {}
  return (
    <article class="card padded stack">
      <div>
        <h2 class="wrap">{name}</h2>
        <p class="soft">{description ?? summary}</p>
      </div>
      <Problems list={problems} />
      {parameters.length > 0 && (
        <section>
          <h3>Parameters</h3>
          <Tree fields={parameters.map((each) => ({ ...each, notes: [`in the ${each.in}`, ...(each.notes ?? [])] }))} />
        </section>
      )}
      {requests.map(({ title, schema }) => (
        <section key={title}>
          <h3>Request</h3>
          <small>{title}</small>
          <Body schema={schema} />
        </section>
      ))}
      {responses.map(({ title, description: about, schema }) => {
        const [, status, type = title] = /^(\d\w\w|default) ?(.*)/.exec(title) ?? []
        return (
          <section key={title}>
            <h3>Response {status && <Badge text={status} tone={status < '4' ? 'good' : 'plain'} />}</h3>
            <small>{[about, type].filter(Boolean).join(' · ')}</small>
            <Body schema={schema} />
          </section>
        )
      })}
    </article>
  )
}

const Body = ({ schema }: { schema: Outline | undefined }): VNode | null =>
  schema ? <Tree fields={schema.fields?.length && !schema.type.startsWith('list') ? schema.fields : [schema]} /> : null

const Tree = ({ fields }: { fields: Outline[] }): VNode => (
  <ul class="tree">
    {fields.map(({ name, type, required, description, notes = [], fields: inner = [] }) => (
      <li key={name}>
        <span class="row">
          {name && <strong class="mono">{name}</strong>}
          <code class="placeholder">{type}</code>
          {required && <small class="toned warn">required</small>}
          <small class="wrap">{notes.join(' · ')}</small>
        </span>
        {description && <small class="wrap">{description}</small>}
        {inner.length > 0 && <Tree fields={inner} />}
      </li>
    ))}
  </ul>
)
