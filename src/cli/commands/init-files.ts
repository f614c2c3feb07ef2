/** A small project that passes `lint` and `verify` as it stands. */
export const STARTER_FILES: Record<string, string> = {
  'bothways.yaml': `# yaml-language-server: $schema=node_modules/bothways/schemas/config.schema.json
version: 1

# Where the real services are, for: bothways verify --against local
environments:
  local:
    services:
      todos: http://localhost:3000
`,

  'mocks/hello.yaml': `# Hand-written mocks. "bothways serve" reloads them as you save.
mocks:
  - name: greeting
    request:
      method: GET
      path: /hello/{name}
    response:
      json:
        message: Hello, {{name}}!
`,

  'contracts/todos/openapi.yaml': `# What may be sent and answered. "bothways record" writes a folder like this one from real traffic.
openapi: 3.1.0
info: { title: todos, version: "1" }
paths:
  /todos:
    post:
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [title]
              properties:
                title: { type: string }
      responses:
        "201": { $ref: "#/components/responses/Todo" }
  /todos/{id}:
    get:
      parameters:
        - { name: id, in: path, required: true, schema: { type: integer } }
      responses:
        "200": { $ref: "#/components/responses/Todo" }
components:
  responses:
    Todo:
      description: One thing to do
      content:
        application/json:
          schema:
            type: object
            required: [id, title, done]
            properties:
              id: { type: integer }
              title: { type: string }
              done: { type: boolean }
`,

  'contracts/todos/mocks.yaml': `mocks:
  - request: { method: POST, path: /todos }
    response:
      status: 201
      json: { id: 1, title: '{{jsonpath "$.title" default ""}}', done: false }

  - request: { method: GET, path: "/todos/{id}" }
    response:
      json: { id: "{{id toInt}}", title: Water the plants, done: false }
`,

  'contracts/todos/cases/create-and-read.hurl': `POST {{base_url}}/todos
{"title": "Water the plants"}
HTTP 201
[Captures]
id: jsonpath "$.id"

GET {{base_url}}/todos/{{id}}
HTTP 200
[Asserts]
jsonpath "$.title" == "Water the plants"
jsonpath "$.done" == false
`,
}
