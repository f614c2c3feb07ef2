import type { VNode } from 'preact'
import { fromPlain, type Json, type JsonObject } from '../../../src/core/json/json.ts'
import { valueAt } from '../../../src/core/json/pointer.ts'
import { callExactly, filePath } from '../api.ts'
import { mockFor } from '../exchange.ts'
import { useLoad, useMayWrite } from '../hooks.ts'
import { addressOf, textAt } from '../mock-draft.ts'
import { linkTo, type Route } from '../router.ts'
import { Empty, Heading, isEmpty, OperationName } from '../ui/basics.tsx'
import { Icon } from '../ui/icon.tsx'
import { List } from '../ui/list.tsx'
import { Opened } from '../ui/opened.tsx'
import { Problems } from '../ui/problems.tsx'
import { MockEditor, type OpenMock } from './mock-editor.tsx'
import { loadJournal } from './traffic.tsx'

const BLANK = fromPlain({
  request: { method: 'GET', path: '/example' },
  response: { status: 200, json: { hello: 'world' } },
})
const WHOLE_JOURNAL = 1_000_000

async function open(id: string, from: string | null): Promise<OpenMock> {
  if (id === 'new') {
    const exchange = from ? (await loadJournal(WHOLE_JOURNAL)).find((each) => each.id === from) : undefined
    return { mock: exchange ? mockFor(exchange) : BLANK }
  }
  const [, path, number] = /^(.*)#(\d+)$/.exec(id) ?? []
  if (!path) {
    const listed = (await callExactly('GET', `/mocks/${id}`)) as JsonObject
    for (const key of ['id', 'origin', 'used']) listed.delete(key)
    return { id, mock: listed }
  }
  const file = await callExactly('GET', filePath(path))
  const mock = valueAt(file, ['mocks', Number(number) - 1])
  if (mock === undefined) throw new Error(`${path} has no mock number ${number}, or cannot be read`)
  return { id, mock, file: { path, number: Number(number), version: textAt(file, ['version']) } }
}

export function MocksPage({ route }: { route: Route }): VNode {
  const list = useLoad('mocks', async () => valueAt(await callExactly('GET', '/mocks'), ['mocks']) as Json[], [
    'mocks',
    'files',
  ])
  const [mocks, from] = [list.data ?? [], route.query.get('from')]
  const adding = useMayWrite() && (
    <a class="button primary" href="/mocks/new">
      <Icon name="add" />
      New mock
    </a>
  )
  const items = mocks.map((mock) => {
    const [id, name, address] = [textAt(mock, ['id']), textAt(mock, ['name']), addressOf(mock)]
    return {
      href: linkTo('mocks', id),
      isCurrent: id === route.rest,
      text: `${address} ${name}`,
      group: textAt(mock, ['file']) || 'Added through the API',
      content: () => (
        <span class="grow">
          <span class="row nowrap">
            <OperationName name={address} />
          </span>
          {name !== address && <small class="clip">{name}</small>}
        </span>
      ),
    }
  })
  return (
    <>
      <Heading
        title="Mocks"
        about="A request pattern and its answer. What you save goes into the project's files, and is served at once."
      >
        {mocks.length > 0 && adding}
      </Heading>
      <Problems list={list.problems} />
      {isEmpty(list, mocks) && !route.rest && (
        <Empty icon="mocks" title="No mocks yet">
          <p>
            Write one here, make one from a request under <a href="/traffic">Traffic</a>, or{' '}
            <a href="/record">record</a> the real service.
          </p>
          {adding}
        </Empty>
      )}
      {(mocks.length > 0 || route.rest) && (
        <div class="split narrow">
          <List label="mocks" items={items} />
          {route.rest ? (
            <Opened id={`${route.rest} ${from}`} load={() => open(route.rest, from)} Editor={MockEditor} />
          ) : (
            <Empty icon="mocks" title="Choose a mock">
              <p>You can change it, and try it with a request before you save.</p>
            </Empty>
          )}
        </div>
      )}
    </>
  )
}
