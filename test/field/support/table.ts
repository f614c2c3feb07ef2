const MARKS = { passed: 'ok', failed: 'FAIL' }

/** A reporter that ends the run with a row for each check and a column for each service. */
export default class Table {
  onTestRunEnd(modules) {
    const all = modules.flatMap((module) => [...module.children.allTests()])
    const tests = all.filter((test) => test.parent.type === 'suite' && test.result().state in MARKS)
    const services = [...new Set(tests.map((test) => test.parent.name))]
    const checks = [...new Set(tests.map((test) => test.name))]
    const cell = (check, service) => {
      const test = tests.find(({ name, parent }) => name === check && parent.name === service)
      return test ? `${MARKS[test.result().state]} ${test.meta().figure ?? ''}` : '-'
    }
    const rows = [['', ...services], ...checks.map((check) => [check, ...services.map((each) => cell(check, each))])]
    const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)))
    for (const row of rows) console.log(row.map((text, column) => text.padEnd(widths[column])).join('  '))
  }
}
