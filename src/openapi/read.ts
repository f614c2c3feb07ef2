import { uniqueBy } from '../core/collections.ts'
import type { Json } from '../core/json/json.ts'
import { essenceOf, FORM_TYPE } from '../core/message/media-type.ts'
import { lookUp } from '../core/text/words.ts'
import { parsePathTemplate, type Segment } from '../core/url/path-template.ts'
import { isObject } from '../expr/schema/dialect.ts'
import { type Document, listOf, type Node } from './document.ts'
import {
  type CredentialSpec,
  type Described,
  fullName,
  ITEM_SCHEMA_KEY,
  type Media,
  OPERATIONS_KEY,
  type Operation,
  type Parameter,
  type ResponseSpec,
  SLASHES_KEY,
  UNDIVIDED_KEY,
  UNNAMED,
} from './operation.ts'

export const OPENAPI_METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query']
const PLACES = ['path', 'query', 'header', 'cookie']
const SWAGGER_STYLES: Record<string, string> = { ssv: 'spaceDelimited', pipes: 'pipeDelimited', tsv: 'tabDelimited' }

export function readOperations(document: Document): Operation[] {
  const reader = new OperationReader(document)
  return document.entriesOf(document.root.paths).flatMap(([pathText, item]) => {
    if (pathText.startsWith('x-')) return []
    if (!pathText.startsWith('/'))
      throw document.error(document.follow(document.root.paths), pathText, 'a path must begin with "/"')
    return Object.keys(item).flatMap((method) =>
      OPENAPI_METHODS.includes(method) ? reader.operation(method, pathText, item) : [],
    )
  })
}

/** The operations of a webhook or a callback, which have no path. */
export function readPathItem(document: Document, item: Node): Operation[] {
  const methods = Object.keys(item).filter((method) => OPENAPI_METHODS.includes(method))
  return methods.map((method) => new OperationReader(document).operation(method, '/', item))
}

function pathOf(pathText: string, parameters: readonly Node[]): Segment[] {
  // Some documents tell operations apart by a fragment or a query, which no path holds.
  const template = pathText.replace(/[?#].*/, '')
  const takesRest = parameters.some((each) => each[SLASHES_KEY] === true && template.endsWith(`/{${each.name}}`))
  return parsePathTemplate(takesRest ? template.replace(/\}$/, '*}') : template)
}

class OperationReader {
  readonly #document: Document
  readonly #isSwagger: boolean

  constructor(document: Document) {
    this.#document = document
    this.#isSwagger = document.root.swagger !== undefined
  }

  operation(method: string, pathText: string, item: Node): Operation {
    const document = this.#document
    const node = document.follow(item[method])
    const shared = this.#operation(method, pathText, item, node)
    const named = new Map<string, Operation>()
    for (const [key, own] of document.entriesOf(node[OPERATIONS_KEY])) {
      const ownName = key === UNNAMED ? undefined : key
      const operation = this.#operation(method, pathText, item, own)
      const security = 'security' in own ? operation.security : shared.security
      named.set(key, {
        ...operation,
        name: fullName(shared.name, ownName),
        ownName,
        security,
        basePaths: shared.basePaths,
      })
    }
    const unnamed = named.get(UNNAMED)
    if (unnamed?.node[UNDIVIDED_KEY] === true) for (const operation of named.values()) operation.undivided = unnamed
    return named.size > 0 ? { ...shared, named } : shared
  }

  #operation(method: string, pathText: string, item: Node, node: Node): Operation {
    const document = this.#document
    const written = [...listOf(node.parameters), ...listOf(item.parameters)].map((parameter) =>
      document.follow(parameter),
    )
    const all = uniqueBy(written, (parameter) => `${parameter.in} ${parameter.name}`)
    // OpenAPI says to ignore these three as parameters.
    const isParameter = ({ in: place, name }: Node): boolean =>
      PLACES.includes(String(place)) &&
      !(place === 'header' && /^(accept|content-type|authorization)$/i.test(String(name)))
    return {
      name: `${method.toUpperCase()} ${pathText}`,
      method: method.toUpperCase(),
      pathText,
      path: pathOf(pathText, all),
      basePaths: this.#basePaths(node, item),
      parameters: all
        .filter(isParameter)
        .map((parameter) => this.#parameter(parameter, String(parameter.name), parameter.in as Parameter['in'])),
      body: this.#isSwagger ? this.#swaggerBody(node, all) : this.#body(node),
      responses: document
        .entriesOf(node.responses)
        .flatMap(([status, response]) => (status.startsWith('x-') ? [] : this.#response(status, response, node))),
      security: listOf(node.security ?? document.root.security).map((choice) =>
        Object.keys(document.follow(choice)).flatMap((name) => this.#credential(name)),
      ),
      node,
    }
  }

  #basePaths(node: Node, item: Node): string[] {
    const document = this.#document
    const servers =
      [node.servers, item.servers, document.root.servers].map(listOf).find((list) => list.length > 0) ?? []
    const urls = servers.map((server) => {
      const { url, variables } = document.follow(server)
      return String(url).replace(/\{([^}]+)\}/g, (_, name) =>
        String(document.follow(document.follow(variables)[name]).default ?? ''),
      )
    })
    const paths = (this.#isSwagger ? [String(document.root.basePath ?? '')] : urls).map((url) =>
      url.replace(/^([\w+.-]*:)?\/\/[^/]*|^[^/]+|\/+$/g, ''),
    )
    return [...new Set(paths)].filter(Boolean)
  }

  #described(node: Node, schema: unknown): Described {
    const document = this.#document
    const examples: [string, Json | undefined][] = [
      ['', document.jsonAt(node, 'example') ?? document.jsonAt(node, 'x-example')],
      ...document
        .entriesOf(node.examples)
        .map(([name, example]): [string, Json | undefined] => [name, document.jsonAt(example, 'value')]),
    ]
    return {
      schema: isObject(schema) ? schema : undefined,
      examples: examples.filter((example): example is [string, Json] => example[1] !== undefined),
      node,
    }
  }

  #parameter(node: Node, name: string, place: Parameter['in']): Parameter {
    const common = { name, in: place, required: node.required === true || place === 'path' }
    const usual = place === 'query' || place === 'cookie' ? 'form' : 'simple'
    if (this.#isSwagger) {
      const style = lookUp(SWAGGER_STYLES, String(node.collectionFormat)) ?? usual
      return { ...common, ...this.#described(node, node), style, explode: node.collectionFormat === 'multi' }
    }
    const [media] = this.#content(node.content)
    if (media) return { ...common, ...media, style: /json/.test(media.type) ? 'json' : usual, explode: false }
    const style = String(node.style ?? usual)
    return {
      ...common,
      ...this.#described(node, node.schema),
      style,
      explode: (node.explode ?? style === 'form') === true,
    }
  }

  #content(content: unknown): Media[] {
    return this.#document.entriesOf(content).map(([type, node]) => ({
      type: essenceOf(type),
      ...this.#described(node, node.schema),
      itemSchema: [node.itemSchema, node[ITEM_SCHEMA_KEY]].find(isObject),
    }))
  }

  #body(operation: Node): Operation['body'] {
    const body = this.#document.follow(operation.requestBody)
    return operation.requestBody
      ? { required: body.required === true, content: this.#content(body.content) }
      : undefined
  }

  #swaggerTypes(operation: Node, key: 'consumes' | 'produces'): string[] {
    return listOf(operation[key] ?? this.#document.root[key]).map((type) => essenceOf(String(type)))
  }

  #swaggerBody(operation: Node, parameters: Node[]): Operation['body'] {
    const types = this.#swaggerTypes(operation, 'consumes')
    const body = parameters.find((parameter) => parameter.in === 'body')
    if (body) {
      const content = (types.length > 0 ? types : ['application/json']).map((type) => ({
        type,
        ...this.#described(body, body.schema),
      }))
      return { required: body.required === true, content }
    }
    const fields = parameters.filter((parameter) => parameter.in === 'formData')
    if (fields.length === 0) return undefined
    const required = fields.filter((field) => field.required === true).map((field) => field.name)
    const schema = {
      type: 'object',
      properties: Object.fromEntries(fields.map((field) => [field.name, field])),
      required,
    }
    const forms = types.filter((type) => /form/.test(type))
    return {
      required: required.length > 0,
      content: (forms.length > 0 ? forms : [FORM_TYPE, 'multipart/form-data']).map((type) => ({
        type,
        schema,
        examples: [],
        node: operation,
      })),
    }
  }

  #response(status: string, node: Node, operation: Node): ResponseSpec {
    const document = this.#document
    const headers = document
      .entriesOf(node.headers)
      .filter(([name]) => !/^content-type$/i.test(name))
      .map(([name, header]) => this.#parameter(header, name, 'header'))
    if (!this.#isSwagger) return { status: status.toUpperCase(), headers, content: this.#content(node.content), node }
    const examples = document.follow(node.examples)
    const produced = node.schema ? this.#swaggerTypes(operation, 'produces') : []
    const types = new Set([
      ...Object.keys(examples),
      ...(node.schema && produced.length === 0 ? ['application/json'] : produced),
    ])
    const content = [...types].map((type): Media => {
      const example = document.jsonAt(examples, type)
      return {
        type: essenceOf(type),
        schema: isObject(node.schema) ? node.schema : undefined,
        examples: example === undefined ? [] : [['', example]],
        node,
      }
    })
    return { status: status.toUpperCase(), headers, content, node }
  }

  #credential(name: string): CredentialSpec[] {
    const document = this.#document
    const schemes = document.follow(
      document.root.securityDefinitions ?? document.follow(document.root.components).securitySchemes,
    )
    const {
      type,
      in: place,
      name: key,
      scheme = type === 'basic' ? 'basic' : 'bearer',
    } = document.follow(lookUp(schemes, name))
    if (type === 'apiKey')
      return [{ in: place === 'query' || place === 'cookie' ? place : 'header', name: String(key) }]
    if (type === undefined || type === 'mutualTLS') return []
    return [
      {
        in: 'header',
        name: 'Authorization',
        scheme: String(scheme)
          .toLowerCase()
          .replace(/^./, (letter) => letter.toUpperCase()),
      },
    ]
  }
}
