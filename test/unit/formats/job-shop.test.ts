import { expect, test } from "vitest";
import { loadJobShop } from "../../../infra/formats/job-shop.ts";
import { refusalOf, writeFiles } from "../../support/files.ts";

const plain = "2 2\n2 2 1 3 2 4.5 1 2 5\n1 1 1 7\n";
const load = (text: string | Uint8Array) => loadJobShop(writeFiles({ "shop.txt": text }));

test("machines count from 1, or from 0 if any is 0", async () => {
  expect(await load(plain)).toEqual({
    jobs: [
      [
        [
          { machine: 1, time: 3 },
          { machine: 2, time: 4.5 },
        ],
        [{ machine: 2, time: 5 }],
      ],
      [[{ machine: 1, time: 7 }]],
    ],
    machines: 2,
    firstMachine: 1,
  });
  expect(await load("1 2\n1 1 0 7")).toMatchObject({ firstMachine: 0 });
});

test("a classic job shop needs no counts, and a file that can be read both ways is a flexible one", async () => {
  expect(await load("# Two jobs\r\n2 3\r\n2 1 0 3 1 6\r\n\r\n1 8 2 5 0 10\r\n")).toEqual(
    await load("2 3\n3 1 2 1 1 0 3 1 1 6\n3 1 1 8 1 2 5 1 0 10\n"),
  );
  expect((await load("1 2\n1 1 2 5\n")).jobs).toEqual([[[{ machine: 2, time: 5 }]]]);
  await expect(load("2 3\n2 1 0 3 1 6\n\n1 8 2 x 0 10\n")).rejects.toThrow('shop.txt:4: "x" stands for a time');
});

test("travel times are taken as they are", async () => {
  const { travel } = await load(`${plain}\n0 6 8.5\n12 0 1\n2 30 0\n`);
  expect(travel).toEqual([
    [0, 6, 8.5],
    [12, 0, 1],
    [2, 30, 0],
  ]);
});

test.each([
  ["a mark and CRLF", `\ufeff${plain.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${plain}`, "utf16le")],
  ["a third number on the first line", plain.replace("2 2\n", "2 2 1.33\n")],
  ["tabs, blank lines, comments and Ctrl-Z", `# A shop\n\n ${plain.replaceAll(" ", "\t ")}\n\u001a`],
  ["a job over two lines", plain.replace("4.5 ", "4.5\n")],
])("%s change nothing", async (_, text) => {
  expect(await load(text)).toEqual(await load(plain));
});

test.each([
  ["", "shop.txt:1: The file ends before the number of jobs."],
  ["2 2\n1 1 1 7\n", "shop.txt:2: The file ends before the number of operations of job 2 of 2."],
  [
    "1 2\n1 1 1 4,5\n",
    'shop.txt:2: "4,5" stands for a time for operation 1 of job 1 of 1. Write a number of 0 or more',
  ],
  ["1 2\n1 1 1 -4\n", '"-4" stands for a time'],
  ["1 2\n1 1 3 4\n", '"3" stands for a machine for operation 1 of job 1 of 1. Write a whole number from 0 to 2'],
  ["2 2\n1 1 0 4\n1 1 2 4\n", "shop.txt:3: Machine 2 is here and machine 0 on line 2"],
  ["1 2\n1 1 1 4 9\n", "shop.txt:2: The line goes on after the 1 operations of job 1"],
  ["1 2\n1 1 1 4\n1 1 2 4\n", "shop.txt:3: After the 1 jobs, only travel times may follow: 3 lines of 3"],
  [`${plain}0 1 1\n1 0 1\n`, "shop.txt:5: After the 2 jobs, only travel times"],
])("%j is refused", async (text, message) => {
  expect(await refusalOf(loadJobShop, writeFiles({ "shop.txt": text }))).toContain(message);
});
