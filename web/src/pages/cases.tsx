import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { DiagnosticJson } from '../../../src/core/diagnostics/format.ts'
import { plural } from '../../../src/core/text/words.ts'
import type { EditedFile } from '../../../src/hub/editing/files.ts'
import { call, filePath, startRun, withQuery } from '../api.ts'
import { useAction, useCheck, useContracts, useMayWrite } from '../hooks.ts'
import { linkTo, navigate, type Route, useUnsaved } from '../router.ts'
import { Badge, Empty, Heading, isEmpty } from '../ui/basics.tsx'
import { CodeEditor } from '../ui/code.tsx'
import { TextField } from '../ui/fields.tsx'
import { Icon } from '../ui/icon.tsx'
import { List } from '../ui/list.tsx'
import { Opened } from '../ui/opened.tsx'
import { Problems } from '../ui/problems.tsx'
import { SaveBar } from '../ui/save-bar.tsx'
import { Results, useRun } from './run.tsx'
import { AgainstField } from './run-fields.tsx'

const BLANK = 'GET {{base_url}}/example\nHTTP 200\n[Asserts]\njsonpath "$.hello" == "world"\n'

const shortName = (path: string): string => path.replace(/^contracts\/[^/]+\/(cases\/)?|\.hurl$/g, '')

async function open(path: string, service = 'example'): Promise<EditedFile> {
  if (path === 'new') return { path: `contracts/${service}/cases/new.hurl`, text: BLANK, version: '' }
  return call('GET', filePath(path))
}

export function CasesPage({ route }: { route: Route }): VNode {
  const loaded = useContracts()
  const contracts = loaded.data?.contracts ?? []
  const adding = useMayWrite() && (
    <a class="button primary" href="/cases/new">
      <Icon name="add" />
      New case
    </a>
  )
  const items = contracts.flatMap(({ name, cases }) =>
    cases.map(({ path, tags, entries }) => ({
      href: linkTo('cases', path),
      isCurrent: path === route.rest,
      text: `${shortName(path)} ${tags.join(' ')}`,
      group: name,
      content: () => (
        <>
          <span class="grow">
            <span class="clip">{shortName(path)}</span>
            <small class="clip">
              {[entries !== undefined && plural(entries, 'step'), ...tags].filter(Boolean).join(' · ')}
            </small>
          </span>
          {entries === undefined && <Badge text="broken" tone="bad" />}
        </>
      ),
    })),
  )
  return (
    <>
      <Heading
        title="Cases"
        about="Requests, and what must hold of their answers. They run against the mock or the real service."
      >
        {items.length > 0 && adding}
      </Heading>
      <Problems list={loaded.problems} />
      {isEmpty(loaded, items) && !route.rest && (
        <Empty icon="cases" title="No cases yet">
          <p>
            <a href="/record">Recording</a> a service writes them for you. Or start with one request.
          </p>
          {adding}
        </Empty>
      )}
      {loaded.data && (items.length > 0 || route.rest) && (
        <div class="split narrow">
          <List label="cases" items={items} />
          {route.rest ? (
            <Opened id={route.rest} load={() => open(route.rest, contracts[0]?.name)} Editor={CaseEditor} />
          ) : (
            <Empty icon="cases" title="Choose a case">
              <p>You can change it and run it here. Nothing needs a restart.</p>
            </Empty>
          )}
        </div>
      )}
    </>
  )
}

function CaseEditor({ opened, reopen }: { opened: EditedFile; reopen(): void }): VNode {
  const [saved, setSaved] = useState(opened)
  const [text, setText] = useState(opened.text.replaceAll('\r\n', '\n'))
  const [path, setPath] = useState(opened.path)
  const [against, setAgainst] = useState('mock')
  const [runId, setRunId] = useState<string>()
  const [mayWrite, action] = [useMayWrite(), useAction()]
  const [isNew, isDirty] = [saved.version === '', text !== saved.text.replaceAll('\r\n', '\n')]
  const check = async (): Promise<DiagnosticJson[]> =>
    (await call<{ problems: DiagnosticJson[] }>('POST', `${filePath(path)}/check`, { text })).problems
  const problems = useCheck(path + text, mayWrite ? check : undefined)
  useUnsaved(isDirty)
  const address = withQuery(filePath(path), { version: saved.version })
  const store = async (): Promise<void> => {
    if (isNew || isDirty) setSaved(await call<EditedFile>('PUT', address, { text }))
    if (isNew) navigate(linkTo('cases', path), { replace: true, isSaved: true })
  }
  const run = action.of(async () => {
    await store()
    setRunId(await startRun({ service: path.split('/')[1], case: path, against }))
  })
  const remove = action.of(async () => {
    if (!confirm('Delete this case?')) return
    await call('DELETE', address)
    navigate('/cases', { isSaved: true })
  })
  return (
    <div class="stack">
      <form class="card padded stack" onSubmit={action.of(store)}>
        <SaveBar
          title={isNew ? 'New case' : shortName(path)}
          place={isNew ? undefined : path}
          {...{ isNew, isDirty, action }}
          onRemove={remove}
          onReopen={reopen}
        />
        <fieldset class="stack" disabled={!mayWrite}>
          {isNew && <TextField label="Save as" value={path} onChange={setPath} required />}
          <CodeEditor label="The case" value={text} onChange={setText} rows={10} problems={problems} />
          <Problems list={problems} />
          {!isNew && mayWrite && (
            <div class="row fields">
              <AgainstField value={against} onChange={setAgainst} />
              <button type="button" aria-keyshortcuts="Control+Enter" onClick={run}>
                <Icon name="runs" />
                {isDirty ? 'Save and run' : 'Run'}
              </button>
            </div>
          )}
        </fieldset>
      </form>
      {runId && <Outcome key={runId} id={runId} />}
    </div>
  )
}

function Outcome({ id }: { id: string }): VNode {
  const { data: run, problems } = useRun(id)
  return (
    <output class="stack tight">
      <Problems list={problems} />
      {run && (
        <p>
          <Badge text={run.status} /> <a href={`/runs/${id}`}>Open this run</a>
        </p>
      )}
      {run && <Results run={run} />}
    </output>
  )
}
