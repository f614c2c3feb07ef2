import type { Message } from '../../core/message/message.ts'

/** The bytes of each message of a response that our client received. Its JSON has lost the unknown fields. */
export const receivedBytes: WeakMap<Message, readonly Buffer[]> = new WeakMap()
