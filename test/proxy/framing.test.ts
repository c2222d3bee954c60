import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StarchaseError } from '../../src/errors.js';
import { Pipe } from '../../src/proxy/wire/pipe.js';
import { message } from './support/wire.js';

const RUNS = { seed: 4, numRuns: 2000 };
const OURS = message('N', 'ours');

const bytes = (maxLength: number) => fc.uint8Array({ maxLength }).map((array) => Buffer.from(array));
const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

function* chunksOf(stream: Buffer, sizes: number[]) {
  for (let at = 0, i = 0; at < stream.length; i++) yield stream.subarray(at, (at += sizes[i % sizes.length]));
}

function split(stream: Buffer) {
  const messages = [];
  for (let at = 0; at < stream.length;)
    messages.push(stream.subarray(at, (at += 1 + stream.readUInt32BE(at + 1))));
  return messages;
}

test('however the bytes are cut, each message is passed, dropped or replaced whole', () => {
  const step = fc.record({
    whole: bytes(60).map((body) => message('D', body)),
    fate: fc.constantFrom('pass', 'drop', 'peek', 'replace'),
  });
  const replaced = (whole: Buffer) => message('R', whole);
  fc.assert(
    fc.property(fc.array(step), chunkSizes, fc.boolean(), (steps, sizes, interject) => {
      const pipe = new Pipe();
      const output: Buffer[] = [];
      let [index, interjections] = [0, 0];
      for (const chunk of chunksOf(Buffer.concat(steps.map(({ whole }) => whole)), sizes)) {
        pipe.push(chunk);
        for (; pipe.next(); index++) {
          const { fate, whole } = steps[index];
          expect(pipe.size).toBe(whole.length);
          const seen = fate === 'peek' || fate === 'replace' ? pipe.peek() : whole;
          if (!seen) break;
          expect(seen.equals(whole)).toBe(true);
          if (fate === 'pass' || fate === 'peek') pipe.pass();
          else pipe.drop();
          if (fate === 'replace') pipe.insert(replaced(seen));
        }
        if (interject && ++interjections) pipe.insert(OURS);
        output.push(pipe.takeOutput() ?? Buffer.alloc(0));
      }
      const messages = split(Buffer.concat(output));
      const expected = steps.flatMap(({ fate, whole }) =>
        fate === 'drop' ? [] : fate === 'replace' ? replaced(whole) : whole,
      );
      expect(messages.filter((each) => !each.equals(OURS))).toEqual(expected);
      expect(messages).toHaveLength(expected.length + interjections);
      expect(pipe.held).toBe(0);
    }),
    RUNS,
  );
});

test('noise is passed on unchanged up to a bad length, and never piles up', () => {
  const noise = fc.array(
    fc.oneof(
      bytes(8),
      bytes(20).map((body) => message('d', body)),
    ),
  );
  fc.assert(
    fc.property(noise, chunkSizes, (parts, sizes) => {
      const [pipe, stream] = [new Pipe(), Buffer.concat(parts)];
      try {
        for (const chunk of chunksOf(stream, sizes)) {
          pipe.push(chunk);
          while (pipe.next()) pipe.pass();
          expect(pipe.held).toBeLessThan(5);
        }
      } catch (error) {
        if (!(error instanceof StarchaseError)) throw error;
        expect(error.code).toBe('08P01');
      }
      const output = pipe.takeOutput() ?? Buffer.alloc(0);
      expect(output.equals(stream.subarray(0, output.length))).toBe(true);
    }),
    RUNS,
  );
});
