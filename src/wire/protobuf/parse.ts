import { create } from '@bufbuild/protobuf'
import * as pb from '@bufbuild/protobuf/wkt'
import type { Source, Span } from '../../core/source/source.ts'
import { lookUp } from '../../core/text/words.ts'
import { featuresOf, type Options, parseBracketedOptions, parseOption } from './options.ts'
import { Tokens } from './tokens.ts'

const { FieldDescriptorProto_Label: Label, FieldDescriptorProto_Type: Type } = pb

export const SCALAR_TYPES: Record<string, pb.FieldDescriptorProto_Type> = Object.fromEntries(
  'double float int64 uint64 int32 fixed64 fixed32 bool string bytes uint32 sfixed32 sfixed64 sint32 sint64'
    .split(' ')
    .map((name) => [name, Type[name.toUpperCase() as keyof typeof Type]]),
)
const LABELS = { optional: Label.OPTIONAL, required: Label.REQUIRED, repeated: Label.REPEATED }
const EDITIONS = { 2023: pb.Edition.EDITION_2023, 2024: pb.Edition.EDITION_2024 }
const MAX_FIELD_NUMBER = 2 ** 29 - 1
const MAX_NESTING = 64

/** A name used as a type, which only the linker can resolve. */
export interface Reference {
  name: string
  /** The full name of the message or package that it was written in. */
  scope: string
  span: Span
  resolve(fullName: string, isEnum: boolean): void
}

export interface ParsedProto {
  descriptor: pb.FileDescriptorProto
  imports: { name: string; span: Span; isPublic: boolean }[]
  references: Reference[]
  /** Where each type, service and method is declared, by full name. */
  declarations: Map<string, Span>
}

/** Parses proto2, proto3 and editions into the descriptor that protoc would make, with its types still to be linked. */
export const parseProto = (source: Source): ParsedProto => new ProtoParser(source).file()

const camelCase = (name: string): string => name.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase())
const within = (scope: string, name: string): string => (scope ? `${scope}.${name}` : name)

class ProtoParser {
  readonly #tokens: Tokens
  readonly #result: ParsedProto = {
    descriptor: create(pb.FileDescriptorProtoSchema),
    imports: [],
    references: [],
    declarations: new Map(),
  }

  constructor(source: Source) {
    this.#tokens = new Tokens(source)
  }

  file(): ParsedProto {
    const tokens = this.#tokens
    const file = this.#result.descriptor
    // The package counts from the top of the file, wherever it is written.
    const scope =
      /^[ \t]*package\s+([\w.]+)\s*;/m.exec(
        tokens.source.text.replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, '').replaceAll(';', ';\n'),
      )?.[1] ?? ''
    if (scope) file.package = scope
    const options = this.#statements('', () => {
      if (tokens.current === 'syntax' || tokens.current === 'edition') this.#syntax(file)
      else if (tokens.eat('package')) tokens.typeName()
      else if (tokens.eat('import')) this.#import()
      else if (tokens.eat('service')) file.service.push(this.#service(scope))
      else if (!this.#declaration(scope, file.messageType, file))
        throw tokens.expected('message, enum, service, import or option')
    })
    const features = featuresOf(options)
    if (features) file.options = create(pb.FileOptionsSchema, { features })
    return this.#result
  }

  /** Statements up to a closing token, gathering the options among them. */
  #statements(closer: string, statement: () => void): Options {
    const options: Options = new Map()
    while (this.#tokens.current !== closer) {
      if (this.#tokens.eat(';')) continue
      if (!this.#tokens.eat('option')) statement()
      else {
        parseOption(this.#tokens, options)
        this.#tokens.expect(';')
      }
    }
    this.#tokens.next()
    return options
  }

  #block(statement: () => void): Options {
    this.#tokens.expect('{')
    return this.#statements('}', statement)
  }

  #syntax(file: pb.FileDescriptorProto): void {
    const tokens = this.#tokens
    const keyword = tokens.next()
    tokens.expect('=')
    const start = tokens.offset
    const name = tokens.string()
    const edition = keyword === 'edition' ? lookUp(EDITIONS, name) : undefined
    if (edition) Object.assign(file, { syntax: 'editions', edition })
    else if (keyword === 'syntax' && /^proto[23]$/.test(name)) file.syntax = name
    else
      throw tokens.error(
        `unknown ${keyword} "${name}"`,
        tokens.spanFrom(start),
        'use syntax proto2 or proto3, or edition 2023 or 2024',
      )
    tokens.expect(';')
  }

  #import(): void {
    const tokens = this.#tokens
    const kind = tokens.seesString ? '' : tokens.identifier()
    const start = tokens.offset
    const name = tokens.string()
    if (kind !== 'option')
      this.#result.imports.push({ name, span: tokens.spanFrom(start), isPublic: kind === 'public' })
    tokens.expect(';')
  }

  #declare(scope: string): [name: string, fullName: string] {
    const start = this.#tokens.offset
    const name = this.#tokens.identifier()
    const fullName = within(scope, name)
    const span = this.#tokens.spanFrom(start)
    if (this.#result.declarations.has(fullName)) throw this.#tokens.error(`${fullName} is declared twice`, span)
    if (fullName.split('.').length > MAX_NESTING) throw this.#tokens.error('messages are nested too deeply', span)
    this.#result.declarations.set(fullName, span)
    return [name, fullName]
  }

  #reference(scope: string, resolve: Reference['resolve']): void {
    const start = this.#tokens.offset
    this.#result.references.push({ name: this.#tokens.typeName(), scope, span: this.#tokens.spanFrom(start), resolve })
  }

  /** A message, enum or extension, which may stand in a file or in a message. */
  #declaration(
    scope: string,
    messages: pb.DescriptorProto[],
    parent: Pick<pb.DescriptorProto, 'enumType' | 'extension'>,
  ): boolean {
    const tokens = this.#tokens
    if (this.#result.descriptor.edition === pb.Edition.EDITION_2024 && !tokens.eat('export')) tokens.eat('local')
    if (tokens.eat('message')) messages.push(this.#message(...this.#declare(scope)))
    else if (tokens.eat('enum')) parent.enumType.push(this.#enum(scope))
    else if (tokens.eat('extend')) {
      const fields: pb.FieldDescriptorProto[] = []
      this.#reference(scope, (extendee) => {
        for (const field of fields) field.extendee = `.${extendee}`
      })
      this.#block(() => this.#field(scope, fields, messages))
      parent.extension.push(...fields)
    } else return false
    return true
  }

  #message(name: string, scope: string): pb.DescriptorProto {
    const tokens = this.#tokens
    const message = create(pb.DescriptorProtoSchema, { name })
    const options = this.#block(() => {
      if (tokens.eat('reserved')) {
        const { names, ranges } = this.#ranges(MAX_FIELD_NUMBER)
        message.reservedName.push(...names)
        message.reservedRange.push(
          ...ranges.map(([start, last]) => create(pb.DescriptorProto_ReservedRangeSchema, { start, end: last + 1 })),
        )
      } else if (tokens.eat('extensions')) {
        const { ranges } = this.#ranges(MAX_FIELD_NUMBER)
        message.extensionRange.push(
          ...ranges.map(([start, last]) => create(pb.DescriptorProto_ExtensionRangeSchema, { start, end: last + 1 })),
        )
      } else if (tokens.eat('oneof')) {
        const index = message.oneofDecl.push(create(pb.OneofDescriptorProtoSchema, { name: tokens.identifier() })) - 1
        this.#block(() => Object.assign(this.#field(scope, message.field, message.nestedType), { oneofIndex: index }))
      } else if (!this.#declaration(scope, message.nestedType, message))
        this.#field(scope, message.field, message.nestedType)
    })
    // Each optional field of proto3 has a oneof of its own, after the real ones.
    for (const field of message.field.filter((each) => each.proto3Optional)) {
      field.oneofIndex = message.oneofDecl.push(create(pb.OneofDescriptorProtoSchema, { name: `_${field.name}` })) - 1
    }
    const features = featuresOf(options)
    if (features) message.options = create(pb.MessageOptionsSchema, { features })
    return message
  }

  #field(scope: string, siblings: pb.FieldDescriptorProto[], messages: pb.DescriptorProto[]): pb.FieldDescriptorProto {
    const tokens = this.#tokens
    const label = lookUp(LABELS, tokens.current)
    if (label) tokens.next()
    const field = create(pb.FieldDescriptorProtoSchema, { label: label ?? Label.OPTIONAL })
    if (label === Label.OPTIONAL && this.#result.descriptor.syntax === 'proto3') field.proto3Optional = true
    const isGroup = tokens.eat('group')
    const entry = isGroup ? undefined : this.#fieldType(scope, field)
    const start = tokens.offset
    const [name, groupName] = isGroup ? this.#declare(scope) : [tokens.identifier()]
    tokens.expect('=')
    Object.assign(field, { name: isGroup ? name.toLowerCase() : name, number: tokens.integer() })
    const clash = siblings.find((other) => other.number === field.number || other.name === field.name)
    if (clash)
      throw tokens.error(
        `this ${clash.name === name ? 'name' : 'number'} is already that of the field ${clash.name}`,
        tokens.spanFrom(start),
      )
    if (field.number < 1 || field.number > MAX_FIELD_NUMBER)
      throw tokens.error(`field numbers run from 1 to ${MAX_FIELD_NUMBER}`, tokens.spanFrom(start))
    applyFieldOptions(field, parseBracketedOptions(tokens, field.type === Type.BYTES))
    if (groupName) {
      messages.push(this.#message(name, groupName))
      Object.assign(field, { type: Type.GROUP, typeName: `.${groupName}` })
    } else tokens.expect(';')
    if (entry) {
      entry.name = `${camelCase(`_${name}`)}Entry`
      messages.push(entry)
      Object.assign(field, { label: Label.REPEATED, type: Type.MESSAGE, typeName: `.${within(scope, entry.name)}` })
    }
    siblings.push(field)
    return field
  }

  /** Reads a field's type. For a map it returns the entry message, which has no name yet. */
  #fieldType(scope: string, field: pb.FieldDescriptorProto): pb.DescriptorProto | undefined {
    const tokens = this.#tokens
    const scalar = lookUp(SCALAR_TYPES, tokens.current)
    if (scalar) {
      tokens.next()
      field.type = scalar
    } else if (tokens.eat('map')) {
      const entry = ['key', 'value'].map((name, index) => {
        tokens.expect(index === 0 ? '<' : ',')
        if (index === 0 && (!lookUp(SCALAR_TYPES, tokens.current) || /^(double|float|bytes)$/.test(tokens.current)))
          throw tokens.expected('an integer type, bool or string as the key')
        const member = create(pb.FieldDescriptorProtoSchema, {
          name,
          jsonName: name,
          number: index + 1,
          label: Label.OPTIONAL,
        })
        if (this.#fieldType(scope, member)) throw tokens.error('a map cannot hold a map')
        return member
      })
      tokens.expect('>')
      return create(pb.DescriptorProtoSchema, { field: entry, options: { mapEntry: true } })
    } else
      this.#reference(scope, (name, isEnum) =>
        Object.assign(field, { typeName: `.${name}`, type: isEnum ? Type.ENUM : Type.MESSAGE }),
      )
    return undefined
  }

  #ranges(max: number): { names: string[]; ranges: [first: number, last: number][] } {
    const tokens = this.#tokens
    const names: string[] = []
    const ranges: [number, number][] = []
    do {
      if (tokens.seesString) names.push(tokens.string())
      else if (/^[A-Za-z_]/.test(tokens.current)) names.push(tokens.next())
      else ranges.push(this.#range(max))
    } while (tokens.eat(','))
    parseBracketedOptions(tokens)
    tokens.expect(';')
    return { names, ranges }
  }

  #range(max: number): [first: number, last: number] {
    const tokens = this.#tokens
    const first = tokens.integer()
    if (!tokens.eat('to')) return [first, first]
    return [first, tokens.eat('max') ? max : tokens.integer()]
  }

  #enum(scope: string): pb.EnumDescriptorProto {
    const tokens = this.#tokens
    const [name, fullName] = this.#declare(scope)
    const result = create(pb.EnumDescriptorProtoSchema, { name })
    const options = this.#block(() => {
      if (tokens.eat('reserved')) return void this.#ranges(2 ** 31 - 1)
      const valueName = tokens.identifier()
      tokens.expect('=')
      result.value.push(create(pb.EnumValueDescriptorProtoSchema, { name: valueName, number: tokens.integer() }))
      parseBracketedOptions(tokens)
      tokens.expect(';')
    })
    if (result.value.length === 0) throw tokens.error('an enum needs a value', this.#result.declarations.get(fullName))
    const features = featuresOf(options)
    const allowAlias = options.get('allow_alias') === 'true' || undefined
    if (features || allowAlias) result.options = create(pb.EnumOptionsSchema, { features, allowAlias })
    return result
  }

  #service(scope: string): pb.ServiceDescriptorProto {
    const tokens = this.#tokens
    const [name, fullName] = this.#declare(scope)
    const service = create(pb.ServiceDescriptorProtoSchema, { name })
    this.#block(() => {
      tokens.expect('rpc')
      const method = create(pb.MethodDescriptorProtoSchema, { name: this.#declare(fullName)[0] })
      for (const [streaming, type] of [
        ['clientStreaming', 'inputType'],
        ['serverStreaming', 'outputType'],
      ] as const) {
        if (type === 'outputType') tokens.expect('returns')
        tokens.expect('(')
        if (tokens.eat('stream')) method[streaming] = true
        this.#reference(scope, (typeName) => Object.assign(method, { [type]: `.${typeName}` }))
        tokens.expect(')')
      }
      const options = tokens.current === '{' ? this.#block(() => tokens.expect('option')) : void tokens.expect(';')
      if (options) method.options = create(pb.MethodOptionsSchema)
      if (method.options && options?.get('idempotency_level') === 'NO_SIDE_EFFECTS')
        method.options.idempotencyLevel = pb.MethodOptions_IdempotencyLevel.NO_SIDE_EFFECTS
      service.method.push(method)
    })
    return service
  }
}

function applyFieldOptions(field: pb.FieldDescriptorProto, options: Options): void {
  field.jsonName = options.get('json_name') ?? camelCase(field.name)
  const initial = options.get('default')
  const isInOtherBase =
    field.type !== Type.STRING && field.type !== Type.BYTES && /^0(x[\da-f]+|[0-7]+)$/i.test(initial ?? '')
  if (initial !== undefined)
    field.defaultValue = isInOtherBase ? String(BigInt(initial.replace(/^0(?=\d)/, '0o'))) : initial
  const features = featuresOf(options)
  const packed = options.has('packed') ? options.get('packed') === 'true' : undefined
  if (features || packed !== undefined) field.options = create(pb.FieldOptionsSchema, { features, packed })
}
