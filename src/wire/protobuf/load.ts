import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fromBinary } from '@bufbuild/protobuf'
import { type DescriptorProto, type FileDescriptorProto, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt'
import { causeOf, invalid } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, isInside, isReallyInside, readBytes, readSource, relativePath } from '../../core/fs/files.ts'
import { placeOf, Source, type Span } from '../../core/source/source.ts'
import { closest, lookUp } from '../../core/text/words.ts'
import { OPTIONS_ONLY, STANDARD_SOURCES, WELL_KNOWN } from './built-in.ts'
import { type ParsedProto, parseProto, type Reference, SCALAR_TYPES } from './parse.ts'

export interface ProtoFiles {
  /** The files, ordered so that each comes after those that it imports. */
  files: FileDescriptorProto[]
  declarations: Map<string, Span>
}

export interface SearchPaths {
  /** Imports are looked for beside the importing file, and in each folder above it up to this one. */
  root: string
  /** File names are relative to this folder, unless an import names them otherwise. */
  folder: string
  includes: readonly string[]
}

interface Unit extends ParsedProto {
  dependencies: { unit: Unit; isPublic: boolean }[]
}

const precompiled = (descriptor: FileDescriptorProto): Unit => ({
  descriptor,
  imports: [],
  references: [],
  declarations: new Map(),
  dependencies: [],
})

/** Loads .proto files and descriptor sets with all that they import, as protoc would. */
export function loadProtoFiles(
  paths: readonly string[],
  search: SearchPaths,
  given: readonly FileDescriptorProto[] = [],
): ProtoFiles {
  const loader = new Loader(search, [
    ...given,
    ...paths.filter((path) => !/\.proto$/i.test(path)).flatMap(readDescriptorSet),
  ])
  const units = paths.filter((path) => /\.proto$/i.test(path)).map((path) => [path, loader.fromFile(path)] as const)
  for (const [path, { descriptor }] of units) descriptor.name ||= relativePath(search.folder, path)
  return loader.finish()
}

function readDescriptorSet(path: string): FileDescriptorProto[] {
  try {
    return fromBinary(FileDescriptorSetSchema, readBytes(path)).file
  } catch (error) {
    throw invalid({ code: 'invalid-proto', message: `${displayPath(path)} is not a descriptor set: ${causeOf(error)}` })
  }
}

class Loader {
  readonly #search: SearchPaths
  readonly #compiled: Map<string, FileDescriptorProto>
  /** By path for files, by import name for the rest. A unit is undefined while its imports load. */
  readonly #units = new Map<string, Unit | undefined>()
  readonly #ordered: Unit[] = []

  constructor(search: SearchPaths, compiled: FileDescriptorProto[]) {
    this.#search = search
    this.#compiled = new Map(compiled.map((file) => [file.name, file]))
  }

  fromFile(path: string, span?: Span): Unit {
    return this.#load(path, span, () => ({ ...parseProto(readSource(path)), dependencies: [] }), dirname(path))
  }

  finish(): ProtoFiles {
    for (const name of this.#compiled.keys()) this.#import(name, undefined, undefined)
    const declarations = new Map<string, Span>()
    for (const unit of this.#ordered) {
      for (const [name, span] of unit.declarations) {
        const earlier = declarations.get(name)
        if (earlier)
          throw invalid({ code: 'invalid-proto', message: `${name} is already declared at ${placeOf(earlier)}`, span })
        declarations.set(name, span)
      }
      unit.descriptor.dependency = unit.dependencies.map((dependency) => dependency.unit.descriptor.name)
      unit.descriptor.publicDependency = unit.dependencies.flatMap(({ isPublic }, index) => (isPublic ? index : []))
      link(unit)
    }
    return { files: this.#ordered.map((unit) => unit.descriptor), declarations }
  }

  #load(key: string, span: Span | undefined, read: () => Unit, folder?: string): Unit {
    const known = this.#units.get(key)
    if (known) return known
    if (this.#units.has(key))
      throw invalid({ code: 'invalid-proto', message: 'these files import each other in a circle', span })
    this.#units.set(key, undefined)
    const unit = read()
    const { dependency, publicDependency } = unit.descriptor
    const imports = [
      ...unit.imports,
      ...dependency.map((name, index) => ({ name, span: undefined, isPublic: publicDependency.includes(index) })),
    ]
    for (const { name, span: where, isPublic } of imports) {
      const imported = this.#import(name, where, folder)
      if (imported) unit.dependencies.push({ unit: imported, isPublic })
    }
    this.#units.set(key, unit)
    this.#ordered.push(unit)
    return unit
  }

  #import(name: string, span: Span | undefined, folder: string | undefined): Unit | undefined {
    const compiled = this.#compiled.get(name) ?? WELL_KNOWN.get(name)
    const path = folder === undefined ? undefined : this.#find(name, folder)
    const standard = lookUp(STANDARD_SOURCES, name)
    let unit: Unit
    if (path) unit = this.fromFile(path, span)
    else if (compiled) unit = this.#load(name, span, () => precompiled(compiled))
    else if (standard)
      unit = this.#load(name, span, () => ({ ...parseProto(new Source(name, standard)), dependencies: [] }))
    else if (OPTIONS_ONLY.test(name)) return undefined
    else
      throw invalid({
        code: 'invalid-proto',
        message: `cannot find the import "${name}"`,
        span,
        hint: 'copy it into the project, or name its folder under protoPaths in bothways.yaml',
      })
    unit.descriptor.name ||= name
    return unit
  }

  #find(name: string, folder: string): string | undefined {
    const { root, includes } = this.#search
    const folders = [folder]
    for (let above = dirname(folder); isInside(root, above) && above !== folders.at(-1); above = dirname(above))
      folders.push(above)
    return [...folders, ...includes]
      .map((base) => join(base, name))
      .find((path) => existsSync(path) && [root, ...includes].some((allowed) => isReallyInside(allowed, path)))
  }
}

/** Resolves the type names of a file against its own types and those of its imports. */
function link(unit: Unit): void {
  if (unit.references.length === 0) return
  const isEnum = new Map<string, boolean>()
  const addTypes = (scope: string, messages: DescriptorProto[], enums: { name: string }[]): void => {
    for (const { name } of enums) isEnum.set(scope + name, true)
    for (const message of messages) {
      isEnum.set(scope + message.name, false)
      addTypes(`${scope}${message.name}.`, message.nestedType, message.enumType)
    }
  }
  const visible = new Set([unit, ...unit.dependencies.map((dependency) => dependency.unit)])
  for (const { descriptor, dependencies } of visible) {
    addTypes(descriptor.package && `${descriptor.package}.`, descriptor.messageType, descriptor.enumType)
    for (const dependency of dependencies) if (dependency.isPublic) visible.add(dependency.unit)
  }
  for (const reference of unit.references) {
    const name = candidatesFor(reference).find((candidate) => isEnum.has(candidate))
    if (name === undefined) throw unknownType(reference, [...isEnum.keys()])
    reference.resolve(name, isEnum.get(name) === true)
  }
}

/** A name is looked up in the innermost scope first, and then outwards. */
function candidatesFor({ name, scope }: Reference): string[] {
  if (name.startsWith('.')) return [name.slice(1)]
  const steps = scope ? scope.split('.') : []
  return [...steps.map((_, index) => [...steps.slice(0, steps.length - index), name].join('.')), name]
}

function unknownType({ name, span }: Reference, known: string[]): Error {
  const near = closest(name, [...known, ...known.map((full) => full.replace(/.*\./, '')), ...Object.keys(SCALAR_TYPES)])
  return invalid({
    code: 'invalid-proto',
    message: `unknown type "${name}"`,
    span,
    hint: near ? `did you mean "${near}"?` : 'import the file that declares it',
  })
}
