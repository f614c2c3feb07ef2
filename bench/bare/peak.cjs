// Makes a process say, as its last line of standard error, the most memory that it held.
process.on('exit', () =>
  console.error(/VmHWM:.*/.exec(require('node:fs').readFileSync('/proc/self/status', 'utf8'))[0]),
)
