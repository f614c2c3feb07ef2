import { asText, dropped, field, message, metadata, numbered, requestField } from '../proxy/grpc-edits.mjs'

const RANGE = /\/Range$/

// The paths of field numbers, from etcd's protos.
const HEADER = [1]
const PAIRS = [2]
const KEY = [2, 1]
const MOD_REVISION = [2, 3]
const VALUE = [2, 5]
const COUNT = [4]
const TOKEN = [2]
const SUCCEEDED = [2]
const EVENTS = [11]
const TIME_TO_LIVE = [3]
const LIMIT = [3]

export const breaking = {
  'a read is an empty message': message(RANGE, () => Buffer.alloc(0)),
  'a write has no header': field(/\/Put$/, HEADER, dropped),
  'a read finds no pairs': field(RANGE, PAIRS, dropped),
  'a pair has no value': field(RANGE, VALUE, dropped),
  'a pair has another value': field(RANGE, VALUE, asText('violet')),
  'a read gives another key': field(RANGE, KEY, asText('/elsewhere')),
  'a revision has another number': field(RANGE, MOD_REVISION, numbered(13)),
  'a count is a text': field(RANGE, COUNT, asText('1')),
  'a limit is ignored': requestField(RANGE, LIMIT, dropped),
  'a transaction never says that it succeeded': field(/\/Txn$/, SUCCEEDED, dropped),
  'a watch has no events': field(/\/Watch$/, EVENTS, dropped),
  'a lease has no time to live': field(/\/LeaseGrant$/, TIME_TO_LIVE, dropped),
  'signing in gives no token': field(/\/Authenticate$/, TOKEN, dropped),
  'a missing lease has another status': metadata(/\/Put$/, (headers) => {
    if (headers['grpc-status'] === '5') headers['grpc-status'] = '13'
  }),
  'answers are called JSON': metadata(RANGE, (headers) => {
    if (headers['content-type']) headers['content-type'] = 'application/json'
  }),
}

export const harmless = {
  'pairs gain a field': field(RANGE, KEY, (key) => [key, numbered(40)(key)]),
  'the content type names its encoding': metadata(/./, (headers) => {
    if (headers['content-type']) headers['content-type'] = 'application/grpc+proto'
  }),
}
