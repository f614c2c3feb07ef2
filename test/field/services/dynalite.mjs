// A DynamoDB server, with Amazon's SDK as its client.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { createServer } from 'node:http'
import { awsClient, awsSecrets } from '../child/aws.mjs'
import { listen } from '../child/loopback.mjs'

export const secrets = { ...awsSecrets, api_token: 'Hn4Kx8Wq2Ze6Rv9Bt3Ym7Lc5Pd1Sg0Ja' }

export async function start() {
  const { default: dynalite } = await import('dynalite')
  const server = dynalite({ createTableMs: 0, deleteTableMs: 0, updateTableMs: 0 })
  // A table still becomes ready on a timer. Each request waits for a later one, so every run sees the same states.
  return listen(createServer((request, response) => setTimeout(() => server.emit('request', request, response), 10)))
}

const TableName = 'orders'
const keyOf = (customer, id) => ({ customer: { S: customer }, id: { S: id } })
const idsOf = ({ Items }) => Items.map(({ id }) => id.S)

async function connect(run) {
  const { DynamoDB, paginateQuery, waitUntilTableExists, waitUntilTableNotExists } = await import(
    '@aws-sdk/client-dynamodb'
  )
  const db = awsClient(DynamoDB, run)
  const waiting = { client: db, minDelay: 1, maxDelay: 1, maxWaitTime: 5 }
  async function createTable() {
    await db.createTable({
      TableName,
      BillingMode: 'PAY_PER_REQUEST',
      AttributeDefinitions: ['customer', 'id'].map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
      KeySchema: [
        { AttributeName: 'customer', KeyType: 'HASH' },
        { AttributeName: 'id', KeyType: 'RANGE' },
      ],
    })
    await waitUntilTableExists(waiting, { TableName })
  }
  async function deleteTable() {
    await db.deleteTable({ TableName })
    await waitUntilTableNotExists(waiting, { TableName })
  }
  async function pagesOf(customer) {
    const query = {
      TableName,
      KeyConditionExpression: 'customer = :customer',
      ExpressionAttributeValues: { ':customer': { S: customer } },
    }
    const pages = []
    for await (const page of paginateQuery({ client: db, pageSize: 2, stopOnSameToken: true }, query))
      if (pages.push(idsOf(page)) > 5) break
    return pages
  }
  return { db, createTable, deleteTable, pagesOf }
}

async function takeOrders(run) {
  const { db, createTable, deleteTable, pagesOf } = await connect(run)
  assert.deepEqual((await db.listTables({})).TableNames, [])
  await assert.rejects(db.describeTable({ TableName }), { name: 'ResourceNotFoundException' })
  await createTable()
  assert.deepEqual((await db.listTables({})).TableNames, [TableName])

  const Key = keyOf('ada', randomUUID())
  const Item = { ...Key, version: { N: '1' }, placedAt: { S: new Date().toISOString() } }
  assert.equal((await db.getItem({ TableName, Key })).Item, undefined)
  const create = () => db.putItem({ TableName, Item, ConditionExpression: 'attribute_not_exists(id)' })
  await create()
  await assert.rejects(create(), { name: 'ConditionalCheckFailedException' })
  assert.deepEqual((await db.getItem({ TableName, Key })).Item, Item)
  const { Attributes } = await db.updateItem({
    TableName,
    Key,
    UpdateExpression: 'SET paid = :yes ADD version :one',
    ConditionExpression: 'version = :one',
    ExpressionAttributeValues: { ':yes': { BOOL: true }, ':one': { N: '1' } },
    ReturnValues: 'ALL_NEW',
  })
  assert.deepEqual(Attributes, { ...Item, paid: { BOOL: true }, version: { N: '2' } })
  assert.deepEqual((await db.getItem({ TableName, Key })).Item, Attributes)

  const puts = ['a-1', 'a-2', 'a-3'].map((id) => ({ PutRequest: { Item: keyOf('acme', id) } }))
  await db.batchWriteItem({ RequestItems: { [TableName]: puts } })
  assert.deepEqual(await pagesOf('acme'), [['a-1', 'a-2'], ['a-3']])
  await db.putItem({ TableName, Item: { ...keyOf('shop', 'webhook'), apiToken: { S: secrets.api_token } } })

  await db.deleteItem({ TableName, Key })
  assert.equal((await db.getItem({ TableName, Key })).Item, undefined)
  assert.equal((await db.scan({ TableName, Select: 'COUNT' })).Count, 4)
  await deleteTable()
}

async function holdBaskets(run) {
  const { db, createTable, deleteTable, pagesOf } = await connect(run)
  await assert.rejects(db.describeTable({ TableName }), { name: 'ResourceNotFoundException' })
  await createTable()
  await assert.rejects(createTable(), { name: 'ResourceInUseException' })
  assert.deepEqual(await pagesOf('acme'), [[]])

  const Key = keyOf('acme', 'basket')
  const Item = { ...Key, owner: { S: randomUUID() }, touchedAt: { N: String(Math.floor(Date.now() / 1000)) } }
  await db.putItem({ TableName, Item })
  assert.deepEqual(await pagesOf('acme'), [['basket']])
  async function countVisit() {
    const update = { UpdateExpression: 'ADD visits :one', ExpressionAttributeValues: { ':one': { N: '1' } } }
    return (await db.updateItem({ TableName, Key, ...update, ReturnValues: 'UPDATED_NEW' })).Attributes.visits.N
  }
  assert.equal(await countVisit(), '1')
  assert.equal(await countVisit(), '2')
  const { Responses } = await db.batchGetItem({ RequestItems: { [TableName]: { Keys: [Key, keyOf('acme', 'a-1')] } } })
  assert.deepEqual(Responses[TableName], [{ ...Item, visits: { N: '2' } }])
  await assert.rejects(db.getItem({ TableName, Key: { customer: Key.customer } }), { name: 'ValidationException' })
  assert.equal((await db.scan({ TableName, Select: 'COUNT' })).Count, 1)

  const release = (owner) =>
    db.deleteItem({
      TableName,
      Key,
      ConditionExpression: '#owner = :owner',
      ExpressionAttributeNames: { '#owner': 'owner' },
      ExpressionAttributeValues: { ':owner': owner },
    })
  await assert.rejects(release({ S: 'another' }), { name: 'ConditionalCheckFailedException' })
  await release(Item.owner)
  assert.equal((await db.scan({ TableName, Select: 'COUNT' })).Count, 0)
  await deleteTable()
}

export async function fill({ other, ...run }) {
  const { db } = await connect(run)
  for (const name of other.names(4)) {
    await db.createTable({
      TableName: name,
      ProvisionedThroughput: { ReadCapacityUnits: 1 + other.below(9), WriteCapacityUnits: 1 },
      AttributeDefinitions: [{ AttributeName: 'number', AttributeType: 'N' }],
      KeySchema: [{ AttributeName: 'number', KeyType: 'HASH' }],
    })
    await db.putItem({ TableName: name, Item: { number: { N: String(other.below(999)) }, note: { S: other.word() } } })
  }
}

export const flows = { first: takeOrders, second: holdBaskets }
