import { answer, drop, json, rename, requestJson, set, stale, status } from '../proxy/edits.mjs'

export const breaking = {
  'a read has no item': drop(/\.GetItem/, 'Item'),
  'an item loses an attribute that was written': drop(/\.GetItem/, 'Item.placedAt'),
  'a number attribute is a JSON number': set(/\.GetItem/, 'Item.version.N', Number),
  'a read gives the item of another customer': set(/\.GetItem/, 'Item.customer.S', () => 'eve'),
  'an update gives nothing back': drop(/\.UpdateItem/, 'Attributes'),
  'a query finds nothing': json(/\.Query/, (page) => Object.assign(page, { Items: [], Count: 0 })),
  'a query has no key to go on from': drop(/\.Query/, 'LastEvaluatedKey'),
  'a count is a text': set(/\.Scan/, 'Count', String),
  'the list of tables is renamed': rename(/\.ListTables/, 'TableNames', 'Tables'),
  'the list of tables is stale': stale(/\.ListTables/),
  'a failed condition has another error type': set(/\.PutItem/, '__type', (type) =>
    type.replace(/#.*/, '#ValidationException'),
  ),
  'a missing table is a 500': status(/\.DescribeTable/, 400, 500),
  'a deletion is lost': requestJson(/\.DeleteItem.*"ada"/, ({ Key }) => Object.assign(Key.id, { S: 'none' })),
  'a batch read finds nothing': set(/\.BatchGetItem/, 'Responses.orders', () => []),
  'an answer is cut off': answer(/\.Scan/, (response) =>
    Object.assign(response, { body: response.body.subarray(0, 9) }),
  ),
}

export const harmless = {
  'answers gain a member': json(/./, (value) => Object.assign(value, { ServedBy: 'node-7' })),
  'an error is worded anew': set(/./, 'message', () => 'That could not be done.'),
}
