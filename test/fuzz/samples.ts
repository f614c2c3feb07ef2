import { join } from 'node:path'
import { filesIn, ROOT } from '../support/cli.ts'

const manual = Object.values(filesIn(join(ROOT, 'docs'))).join('\n')

/** The manual's examples in a language, of the files whose names fit. */
export const blocksOf = (language, names = /./) =>
  [...manual.matchAll(/<!-- file: (.+) -->\n```(\w+)\n([\s\S]*?)^```/gm)]
    .filter(([, name, own]) => own === language && names.test(name))
    .map(([, , , text]) => text)

export const PROTO = `syntax = "proto3";
package shop.v1;
import "google/protobuf/any.proto";
option java_package = "a" "b\\x41";
/* One item. */
message Item {
  reserved 4, 9 to 11;
  enum Kind { option allow_alias = true; NONE = 0; BOOK = 1; TOME = 1 [deprecated = true]; }
  optional int64 id = 1 [json_name = "key"];
  map<string, Item> parts = 2;
  oneof detail { Kind kind = 3; google.protobuf.Any other = 5; }
  repeated float sizes = 6 [packed = false];
}
service Shop { rpc Get(Item) returns (stream .shop.v1.Item) { option idempotency_level = NO_SIDE_EFFECTS; } }
`

const JSON_HEADER = { 'Content-Type': 'application/json' }
const pairs = [{ name: 'a', value: '1' }]

export const HAR = {
  log: {
    entries: [
      {
        startedDateTime: '2024-01-01T10:00:00Z',
        request: {
          method: 'POST',
          url: 'https://a.invalid/b/17?c=d',
          headers: pairs,
          postData: { mimeType: 'application/x-www-form-urlencoded', params: pairs },
        },
        response: {
          status: 201,
          headers: pairs,
          content: { mimeType: 'application/json', text: 'eyJpZCI6MTd9', encoding: 'base64' },
        },
      },
    ],
  },
}

export const POSTMAN = {
  info: { name: 'c', schema: 'v2.1.0' },
  variable: [{ key: 'host', value: 'https://a.invalid' }],
  auth: { type: 'basic', basic: [{ key: 'username', value: 'a' }] },
  item: [
    {
      item: [
        {
          name: 'a',
          request: {
            method: 'POST',
            header: [{ key: 'A', value: '{{b}}' }],
            url: { raw: '{{host}}/c/:d?e=1', variable: [{ key: 'd', value: '7' }], query: [{ key: 'e', value: '1' }] },
            body: { mode: 'raw', raw: '{"id": {{$randomInt}}}', formdata: [{ key: 'f', value: 'g' }] },
          },
          response: [{ code: 200, header: [{ key: 'Content-Type', value: 'application/json' }], body: '{"a":1}' }],
        },
      ],
    },
  ],
}

export const PACT = {
  metadata: { pactSpecification: { version: '3.0.0' } },
  interactions: [
    {
      description: 'a',
      providerStates: [{ name: 'b', params: { c: 1 } }],
      request: {
        method: 'POST',
        path: '/a/1',
        query: { b: ['1'] },
        headers: JSON_HEADER,
        body: { c: ['d'] },
        matchingRules: {
          path: { matchers: [{ match: 'regex', regex: '/a/\\d+' }] },
          body: { '$.c': { matchers: [{ match: 'type', min: 1 }] } },
        },
      },
      response: {
        status: 200,
        headers: JSON_HEADER,
        body: { e: [{ f: 1 }] },
        matchingRules: { body: { '$.e[*].f': { combine: 'OR', matchers: [{ match: 'integer' }, { match: 'null' }] } } },
      },
    },
  ],
}

export const WIREMOCK = {
  priority: 2,
  scenarioName: 's',
  requiredScenarioState: 'Started',
  request: {
    method: 'POST',
    urlPathPattern: '/a/\\d+',
    queryParameters: { b: { or: [{ equalTo: 'c' }, { matches: 'd+' }] } },
    bodyPatterns: [
      { equalToJson: '{"e":[1]}', ignoreArrayOrder: true },
      { matchesJsonPath: { expression: '$.e', contains: '1' } },
    ],
  },
  response: {
    status: 200,
    headers: { A: ['b'] },
    transformers: ['response-template'],
    body: "{{request.query.b}} {{jsonPath request.body '$.e'}} {{randomValue length=3 type='NUMERIC'}} {{now offset='1 days' format='yyyy'}}",
    delayDistribution: { type: 'uniform', lower: 1, upper: 2 },
  },
}

const pet = { $ref: '#/components/schemas/Pet' }

export const OPENAPI = {
  openapi: '3.0.3',
  servers: [{ url: 'http://a.invalid/{v}', variables: { v: { default: 'v1' } } }],
  security: [{ key: [] }],
  paths: {
    '/pets/{id}': {
      parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer', minimum: 1, multipleOf: 2 } }],
      put: {
        parameters: [
          { name: 'tags', in: 'query', explode: false, schema: { type: 'array', minItems: 1, items: { enum: ['a'] } } },
        ],
        requestBody: { content: { 'application/json': { schema: pet, example: { kind: 'Cat' } } } },
        responses: {
          200: {
            headers: { A: { required: true, schema: { format: 'uuid' } } },
            content: { 'application/json': { schema: pet } },
          },
        },
      },
    },
  },
  components: {
    securitySchemes: { key: { type: 'apiKey', in: 'header', name: 'Key' } },
    schemas: {
      Pet: { oneOf: [{ $ref: '#/components/schemas/Cat' }], discriminator: { propertyName: 'kind' } },
      Cat: {
        allOf: [
          {
            required: ['kind', 'name'],
            properties: {
              kind: { type: 'string' },
              name: { type: 'string', pattern: '^[a-z]{2}\\d$', minLength: 1, nullable: true },
              friend: pet,
            },
          },
        ],
      },
    },
  },
}
