// A preload that moves the clock of its process on by a day.
const DAY_MS = 24 * 60 * 60 * 1000
const realNow = Date.now

Date.now = () => realNow() + DAY_MS
globalThis.Date = new Proxy(Date, {
  construct: (RealDate, args, target) => Reflect.construct(RealDate, args.length > 0 ? args : [Date.now()], target),
  apply: () => new Date().toString(),
})
