// A list of tasks behind GraphQL, with graphql-request as its client.
import assert from 'node:assert/strict'
import { randomBytes, randomUUID } from 'node:crypto'
import { createServer } from 'node:http'
import { listen } from '../child/loopback.mjs'

export const secrets = { password: 'maple-Voyage-2648-reed' }

const SCHEMA = `
  type Query {
    me: User
    task(id: ID!): Task
    tasks(first: Int!, after: String): TaskPage!
  }
  type Mutation {
    signIn(name: String!, password: String!): Session!
    signOut: Boolean!
    addTask(input: NewTask!): AddedTask!
    finishTask(id: ID!, version: Int!): Task!
    deleteTask(id: ID!): ID!
  }
  input NewTask { id: ID, title: String!, notedAt: String, clientMutationId: String }
  type AddedTask { task: Task!, clientMutationId: String }
  type Session { token: String!, user: User! }
  type User { name: String! }
  type Task { id: ID!, title: String!, done: Boolean!, version: Int!, notedAt: String }
  type TaskPage { total: Int!, nodes: [Task!]!, endCursor: String, hasNextPage: Boolean! }
`

function resolversOver(sessions, createGraphQLError) {
  const tasks = new Map()
  function refuse(code) {
    throw createGraphQLError(code.toLowerCase().replace('_', ' '), { extensions: { code } })
  }
  const tasksOf = ({ user }) => [...tasks.values()].filter(({ owner }) => owner === user.name)
  const find = (id) => tasks.get(id) ?? refuse('NOT_FOUND')
  const signedIn = (resolve) => (_, args, context) =>
    context.user ? resolve(args, context) : refuse('UNAUTHENTICATED')
  const cursorOf = ({ id }) => Buffer.from(`task:${id}`).toString('base64')
  return {
    Query: {
      me: (_, __, { user }) => user,
      task: signedIn(({ id }) => find(id)),
      tasks: signedIn(({ first, after }, context) => {
        const all = tasksOf(context)
        const from = all.findIndex((task) => cursorOf(task) === after) + 1
        const nodes = all.slice(from, from + first)
        return {
          total: all.length,
          nodes,
          endCursor: nodes.map(cursorOf).at(-1),
          hasNextPage: from + first < all.length,
        }
      }),
    },
    Mutation: {
      signIn(_, { name, password }) {
        if (password !== secrets.password || !['ada', 'grace'].includes(name)) refuse('UNAUTHENTICATED')
        const token = randomBytes(24).toString('base64url')
        sessions.set(token, { name })
        return { token, user: { name } }
      },
      signOut: signedIn((_, { token }) => sessions.delete(token)),
      addTask: signedIn(({ input: { clientMutationId, id = randomUUID(), ...fields } }, { user }) => {
        if (tasks.has(id)) refuse('CONFLICT')
        tasks.set(id, { ...fields, id, owner: user.name, done: false, version: 1 })
        return { task: find(id), clientMutationId }
      }),
      finishTask: signedIn(({ id, version }) => {
        if (find(id).version !== version) refuse('CONFLICT')
        return Object.assign(find(id), { done: true, version: version + 1 })
      }),
      deleteTask: signedIn(({ id }) => (tasks.delete(id) ? id : refuse('NOT_FOUND'))),
    },
  }
}

export async function start() {
  const { createGraphQLError, createSchema, createYoga } = await import('graphql-yoga')
  const sessions = new Map()
  const yoga = createYoga({
    schema: createSchema({ typeDefs: SCHEMA, resolvers: resolversOver(sessions, createGraphQLError) }),
    context({ request }) {
      const token = request.headers.get('authorization')?.replace('Bearer ', '')
      return { token, user: sessions.get(token) }
    },
    graphiql: false,
    landingPage: false,
    logging: false,
  })
  return listen(createServer(yoga))
}

const FIELDS = 'id title done version notedAt'
const DOCUMENTS = {
  me: 'query Me { me { name } }',
  task: `query Task($id: ID!) { task(id: $id) { ${FIELDS} } }`,
  tasks:
    'query Tasks($after: String) { tasks(first: 2, after: $after) { total nodes { id title } endCursor hasNextPage } }',
  signIn: 'mutation SignIn($name: String!, $password: String!) { signIn(name: $name, password: $password) { token } }',
  signOut: 'mutation { signOut }',
  addTask: `mutation AddTask($input: NewTask!) { addTask(input: $input) { clientMutationId task { ${FIELDS} } } }`,
  finishTask: `mutation FinishTask($id: ID!, $version: Int!) { finishTask(id: $id, version: $version) { ${FIELDS} } }`,
  deleteTask: 'mutation DeleteTask($id: ID!) { deleteTask(id: $id) }',
}

async function connect({ url, secret }) {
  const { GraphQLClient } = await import('graphql-request')
  const client = new GraphQLClient(`${url}/graphql`)
  const ask = async (field, variables) => (await client.request(DOCUMENTS[field], variables))[field]
  async function signIn(name) {
    const { token } = await ask('signIn', { name, password: secrets.password })
    client.setHeader('authorization', `Bearer ${secret(token)}`)
  }
  return { ask, signIn }
}

const refusedAs = (code) => (error) => error.response?.errors?.[0].extensions?.code === code
const titlesOf = ({ nodes }) => nodes.map(({ title }) => title)

async function planTheDay(run) {
  const { ask, signIn } = await connect(run)
  assert.equal(await ask('me'), null)
  await assert.rejects(ask('tasks'), refusedAs('UNAUTHENTICATED'))
  await signIn('ada')
  assert.deepEqual(await ask('me'), { name: 'ada' })
  assert.equal((await ask('tasks')).total, 0)

  const added = []
  for (const title of ['Buy milk', 'Call the bank', 'Water the fern']) {
    const input = { title, notedAt: new Date().toISOString(), clientMutationId: randomUUID() }
    const { task, clientMutationId } = await ask('addTask', { input })
    assert.equal(clientMutationId, input.clientMutationId)
    assert.equal(task.notedAt, input.notedAt)
    added.push(task)
  }
  const page = await ask('tasks')
  assert.deepEqual(titlesOf(page), ['Buy milk', 'Call the bank'])
  assert.deepEqual(titlesOf(await ask('tasks', { after: page.endCursor })), ['Water the fern'])

  const [{ id, version }] = added
  assert.deepEqual(await ask('task', { id }), added[0])
  assert.equal((await ask('finishTask', { id, version })).version, version + 1)
  await assert.rejects(ask('finishTask', { id, version }), refusedAs('CONFLICT'))
  assert.equal((await ask('task', { id })).done, true)

  for (const task of added) assert.equal(await ask('deleteTask', { id: task.id }), task.id)
  await assert.rejects(ask('task', { id }), refusedAs('NOT_FOUND'))
  assert.equal((await ask('tasks')).total, 0)
}

async function syncFromAPhone(run) {
  const { ask, signIn } = await connect(run)
  await assert.rejects(signIn('nobody'), refusedAs('UNAUTHENTICATED'))
  await signIn('grace')
  assert.deepEqual(await ask('me'), { name: 'grace' })

  const input = { id: randomUUID(), title: 'Book the train', notedAt: new Date().toISOString() }
  const { id } = input
  await assert.rejects(ask('task', { id }), refusedAs('NOT_FOUND'))
  assert.equal((await ask('addTask', { input })).task.id, id)
  await assert.rejects(ask('addTask', { input }), refusedAs('CONFLICT'))
  assert.deepEqual(await ask('task', { id }), { ...input, done: false, version: 1 })
  const { task: other } = await ask('addTask', { input: { title: 'Pack' } })
  const page = await ask('tasks')
  assert.deepEqual(page.nodes, [
    { id, title: 'Book the train' },
    { id: other.id, title: 'Pack' },
  ])
  assert.deepEqual(titlesOf(await ask('tasks', { after: page.endCursor })), [])

  assert.equal((await ask('finishTask', { id, version: 1 })).done, true)
  await ask('deleteTask', { id })
  assert.deepEqual(titlesOf(await ask('tasks')), ['Pack'])
  await ask('deleteTask', { id: other.id })
  assert.equal(await ask('signOut'), true)
  assert.equal(await ask('me'), null)
}

/** The flows' users have tasks already, so the lists that they read begin with those. */
export async function fill({ other, ...run }) {
  for (const user of ['ada', 'grace'].filter(() => other.below(4) > 0)) {
    const { ask, signIn } = await connect(run)
    await signIn(user)
    for (const title of other.names(4)) {
      const { task } = await ask('addTask', { input: { title } })
      if (other.below(2) === 0) await ask('finishTask', { id: task.id, version: task.version })
    }
  }
}

export const flows = { first: planTheDay, second: syncFromAPhone }
