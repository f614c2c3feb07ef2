import { entryOf } from '../../../core/collections.ts'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { lookUp } from '../../../core/text/words.ts'
import { isObject } from '../../../expr/schema/dialect.ts'
import { type Document, listOf, type Node } from '../../../openapi/document.ts'
import { valuesOf } from './keywords.ts'

/** Stands for the tags that pick no heir, and so mean the parent itself. */
const OTHER_TAG = '(any other)'

export interface Family {
  property: string
  /** A member without a node is the parent itself. */
  members: { node?: Node; tags: unknown[] }[]
}

/** The last part of a reference, by which people and discriminators know a schema. */
export const nameInRef = (ref: unknown): string => String(ref).replace(/^.*[/#]|\.(ya?ml|json)$/g, '')

/** Which schema each tag of a discriminator picks: a branch of its union, or a schema that inherits from it. */
export class Discriminators {
  readonly #document: Document
  #children: Map<Node, [name: string, child: Node][]> | undefined

  constructor(document: Document) {
    this.#document = document
  }

  /** Undefined where there is no discriminator, or it leaves a branch without a tag. */
  familyOf(node: Node): Family | undefined {
    const { discriminator } = node
    const property = isObject(discriminator) ? discriminator.propertyName : discriminator
    if (typeof property !== 'string') return undefined
    const mapping = this.#mappingOf(node)
    const branches = listOf(node.oneOf ?? node.anyOf).filter(isObject)
    const named = branches.length > 0 ? this.#byName(branches) : this.#heirsOf(node)
    for (const target of mapping.keys()) if (target !== node && branches.length === 0) entryOf(named, target, () => '')
    const members: Family['members'] = Array.from(named, ([member, name]) => ({
      node: member,
      tags: this.#tagsOf(member, property, mapping.get(member) ?? (name ? [name] : [])),
    }))
    if (members.length === 0 || members.some(({ tags }) => tags.length === 0)) return undefined
    if (branches.length > 0) return { property, members }
    const taken = new Set(members.flatMap(({ tags }) => tags))
    const left = this.#listedTags(node, property) ?? [OTHER_TAG, ...(mapping.get(node) ?? [])]
    return { property, members: [...members, { tags: left.filter((tag) => !taken.has(tag)) }] }
  }

  #byName(branches: Node[]): Map<Node, string> {
    return new Map(branches.map((branch) => [this.#document.follow(branch), branch.$ref ? nameInRef(branch.$ref) : '']))
  }

  /** What a member lists for the property counts before a mapping or a name that contradicts it. */
  #tagsOf(member: Node, property: string, given: string[]): unknown[] {
    const listed = this.#listedTags(member, property)
    const agreed = listed?.filter((tag) => given.includes(String(tag))) ?? []
    return agreed.length > 0 ? agreed : (listed ?? given)
  }

  #listedTags(member: Node, property: string): unknown[] | undefined {
    const fields = this.#withParents(member).map((node) => lookUp(this.#document.follow(node.properties), property))
    const lists = fields.filter(isObject).flatMap((field) => this.#withParents(field).map(valuesOf))
    const [first, ...others] = lists.filter((list) => list !== undefined)
    return first && [...first].filter(([key]) => others.every((other) => other.has(key))).map(([, tag]) => tag)
  }

  #withParents(node: Node): Node[] {
    const found = new Set([node])
    for (const each of found)
      for (const parent of [this.#document.targetOf(each), ...listOf(each.allOf)].filter(isObject)) found.add(parent)
    return [...found]
  }

  #mappingOf(node: Node): Map<Node, string[]> {
    const document = this.#document
    const tags = new Map<Node, string[]>()
    for (const [tag, ref] of Object.entries(document.follow(document.follow(node.discriminator).mapping))) {
      const address = /[#/]|\.(ya?ml|json)$/.test(String(ref)) ? String(ref) : `#/components/schemas/${ref}`
      const target = attempt(() => document.resolve(address, node))
      if (isObject(target)) entryOf(tags, document.follow(target), () => []).push(tag)
    }
    return tags
  }

  #heirsOf(parent: Node): Map<Node, string> {
    this.#children ??= this.#indexChildren()
    const heirs = new Map([[parent, '']])
    for (const node of heirs.keys()) for (const [name, child] of this.#children.get(node) ?? []) heirs.set(child, name)
    heirs.delete(parent)
    return heirs
  }

  #indexChildren(): Map<Node, [string, Node][]> {
    const document = this.#document
    const { definitions, components } = document.root
    const children = new Map<Node, [string, Node][]>()
    for (const [name, child] of document.entriesOf(definitions ?? document.follow(components).schemas)) {
      for (const parent of listOf(child.allOf)) entryOf(children, document.follow(parent), () => []).push([name, child])
    }
    return children
  }
}
