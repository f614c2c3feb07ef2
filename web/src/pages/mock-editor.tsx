import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { type Json, stringifyJson } from '../../../src/core/json/json.ts'
import { valueAt } from '../../../src/core/json/pointer.ts'
import { ApiError, call, callExactly, filePath, withQuery } from '../api.ts'
import { type Exchange, exchangeOf } from '../exchange.ts'
import { useAction, useCheck, useMayWrite } from '../hooks.ts'
import { addressOf, requestFor, type TrialRequest, textAt } from '../mock-draft.ts'
import { linkTo, navigate, useUnsaved } from '../router.ts'
import { Tabs } from '../ui/basics.tsx'
import { CodeEditor } from '../ui/code.tsx'
import { Findings, MessageView, StatusBadge } from '../ui/exchange.tsx'
import { TextField } from '../ui/fields.tsx'
import { Problems } from '../ui/problems.tsx'
import { SaveBar } from '../ui/save-bar.tsx'
import { JsonField, MockForm } from './mock-form.tsx'

/** A mock as it was read. One without an id is new, and one without a file was added through the API. */
export interface OpenMock {
  id?: string
  mock: Json
  file?: { path: string; number: number; version: string }
}

const NEW_FILE = 'mocks/portal.yaml'

/** Adds a mock after the last of a file, and returns its id. */
async function append(path: string, mock: Json): Promise<string> {
  const file = await call<{ version: string; mocks?: unknown[] }>('GET', filePath(path)).catch((error: unknown) =>
    error instanceof ApiError && error.status === 404 ? undefined : Promise.reject(error),
  )
  const number = (file?.mocks?.length ?? 0) + 1
  await call('PUT', withQuery(`${filePath(path)}/mocks/${number}`, { version: file?.version }), mock)
  return `${path}#${number}`
}

export function MockEditor({ opened, reopen }: { opened: OpenMock; reopen(): void }): VNode {
  const [saved, setSaved] = useState(opened)
  const [mock, setMock] = useState(opened.mock)
  const [path, setPath] = useState(NEW_FILE)
  const [broken, setBroken] = useState<Record<string, boolean>>({})
  const hasForm = valueAt(mock, ['resource']) === undefined
  const [view, setView] = useState(hasForm ? 'Form' : 'JSON')
  const [mayWrite, action, text] = [useMayWrite(), useAction(), stringifyJson(mock)]
  const { id, file } = saved
  const [isDirty, isBroken] = [text !== stringifyJson(saved.mock), Object.values(broken).some(Boolean)]
  const place = file?.path ?? path
  const check = (): Promise<{ problems: [] }> =>
    call('POST', `${filePath(place.replace(/\.\w+$/, '.json'))}/check`, { text: stringifyJson([mock], 2) })
  const problems = useCheck(text + place, mayWrite ? async () => (await check()).problems : undefined)
  useUnsaved(isDirty)
  const address = file
    ? withQuery(`${filePath(file.path)}/mocks/${file.number}`, { version: file.version })
    : `/mocks/${id}`
  const save = action.of(async () => {
    if (id === undefined) return navigate(linkTo('mocks', await append(path, mock)), { replace: true, isSaved: true })
    const { version } = await call<{ version: string }>('PUT', address, mock)
    setSaved({ id, mock, file: file && { ...file, version } })
  })
  const remove = action.of(async () => {
    if (!confirm('Delete this mock?')) return
    await call('DELETE', address)
    navigate('/mocks', { isSaved: true })
  })
  const editing = {
    mock,
    onChange: setMock,
    onBroken: (field: string, is: boolean) => setBroken((old) => ({ ...old, [field]: is })),
  }
  return (
    <div class="stack">
      <form class="card padded stack" onSubmit={save}>
        <SaveBar
          title={textAt(mock, ['name']) || (id ? addressOf(mock) : 'New mock')}
          place={file?.path ?? (id && 'Added through the API')}
          isNew={id === undefined}
          isDirty={isDirty}
          canSave={!isBroken}
          action={action}
          onRemove={remove}
          onReopen={reopen}
        >
          {hasForm && <Tabs choices={['Form', 'JSON']} value={view} onChange={(next) => isBroken || setView(next)} />}
        </SaveBar>
        {action.problems.length === 0 && <Problems list={problems} within={place.replace(/\.\w+$/, '.json')} />}
        <fieldset class="stack" disabled={!mayWrite}>
          {view === 'Form' ? (
            <MockForm editing={editing} />
          ) : (
            <JsonField label="The whole mock" path={[]} rows={14} editing={editing} />
          )}
          {id === undefined && <TextField label="Save in" value={path} onChange={setPath} required />}
        </fieldset>
      </form>
      {mayWrite && <Trial mock={mock} isDraft={isDirty || id === undefined} />}
    </div>
  )
}

/** A saved mock is tried among all the others, as a real request would meet it. */
function Trial({ mock, isDraft }: { mock: Json; isDraft: boolean }): VNode {
  const [typed, setTyped] = useState<Partial<TrialRequest>>({})
  const [exchange, setExchange] = useState<Exchange>()
  const [action, request] = [useAction(), { ...requestFor(mock), ...typed }]
  const send = action.of(async () => {
    setExchange(undefined)
    setExchange(
      exchangeOf(
        valueAt(await callExactly('POST', '/try', { mock: isDraft ? mock : undefined, request }), ['exchange']) as Json,
      ),
    )
  })
  return (
    <form class="card padded stack" aria-label="Try it" onSubmit={send}>
      <div class="row fields">
        {!request.grpc && (
          <TextField label="Try with" value={request.method} onChange={(method) => setTyped({ ...typed, method })} />
        )}
        <TextField isWide label="Address" value={request.url} onChange={(url) => setTyped({ ...typed, url })} />
        <button type="submit" aria-keyshortcuts="Control+Enter">
          Try it
        </button>
      </div>
      {request.method !== 'GET' && (
        <CodeEditor
          label="Body to try"
          rows={1}
          placeholder="No body"
          value={request.body}
          onChange={(body) => setTyped({ ...typed, body })}
        />
      )}
      <Problems list={action.problems} />
      {exchange && (
        <output class="stack">
          <p>
            <StatusBadge exchange={exchange} />{' '}
            {exchange.mock && <span class="soft">Answered by {exchange.mock.name}</span>}
          </p>
          <Findings exchange={exchange} />
          {!exchange.problem && <MessageView title="Response" content={exchange.response} />}
        </output>
      )}
    </form>
  )
}
