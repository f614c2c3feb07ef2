import type { BodyFormat } from './format.ts'

/** Any body that no other format owns. All of it is loose text, so it is one value, or none if it is binary. */
export const text: BodyFormat = {
  name: 'text',
  owns: () => true,
  hasLooseText: true,
  rewrite: () => undefined,
  data: (message) => (message.mediaType === 'text/plain' ? message.text() : undefined),
  countValues: () => 0,
}
