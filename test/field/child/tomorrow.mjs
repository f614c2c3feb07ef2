// A preload that moves the clock of its process on by a day.
import { ServerResponse } from 'node:http'

const DAY_MS = 24 * 60 * 60 * 1000
const realNow = Date.now

Date.now = () => realNow() + DAY_MS
globalThis.Date = new Proxy(Date, {
  construct: (RealDate, args, target) => Reflect.construct(RealDate, args.length > 0 ? args : [Date.now()], target),
  apply: () => new Date().toString(),
})

// Node takes the Date header from a clock of its own. Amazon's SDK would see that it is a day off, and retry each error.
const { writeHead } = ServerResponse.prototype
ServerResponse.prototype.writeHead = function (...args) {
  const { sendDate } = this
  this.sendDate = false
  writeHead.apply(this, args)
  if (sendDate && !/\r\ndate:/i.test(this._header))
    this._header = this._header.replace('\r\n', `\r\nDate: ${new Date().toUTCString()}\r\n`)
  return this
}
