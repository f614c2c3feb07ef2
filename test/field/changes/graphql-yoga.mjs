import { drop, json, rename, requestJson, set, stale } from '../proxy/edits.mjs'

const TASK = /query Task\(/
const TASKS = /query Tasks\(/

export const breaking = {
  'a query gets only errors': json(TASKS, (value) =>
    Object.assign(value, { data: undefined, errors: [{ message: 'Cannot query field "total" on type "TaskPage".' }] }),
  ),
  'errors come beside the data': json(/query Me/, (value) =>
    Object.assign(value, { errors: [{ message: 'Unexpected error.', path: ['me', 'name'] }] }),
  ),
  'a selected field is missing': drop(TASK, 'data.task.title'),
  "a list's items have a field renamed": rename(TASKS, 'data.tasks.nodes.*.title', 'name'),
  'a number is a text': set(TASKS, 'data.tasks.total', String),
  'a flag is a number': set(TASK, 'data.task.done', Number),
  'a task that is there is null': set(TASK, 'data.task', () => null),
  'a time that was written is null': set(TASK, 'data.task.notedAt', () => null),
  'a list is empty': set(TASKS, 'data.tasks.nodes', () => []),
  'a read gives another task': set(TASK, 'data.task.id', () => '0b9d3c1e-52aa-4c4e-8d7f-6a1f0e2b7c55'),
  'a read does not show an update': stale(TASK),
  'a title is stored blank': requestJson(/AddTask/, ({ variables }) => Object.assign(variables.input, { title: '' })),
  'a conflict has another code': set(/FinishTask/, 'errors.*.extensions.code', () => 'INTERNAL_SERVER_ERROR'),
  'one who has signed in is nobody': set(/query Me/, 'data.me', () => null),
  "the client's mutation id does not come back": set(/AddTask/, 'data.addTask.clientMutationId', () => null),
}

export const harmless = {
  'answers gain extensions': json(/./, (value) => Object.assign(value, { extensions: { cost: 3 } })),
  'an error is worded anew': set(/./, 'errors.*.message', () => 'That could not be done.'),
}
