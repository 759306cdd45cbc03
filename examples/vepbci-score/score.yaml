targets: {labels: less say more, frequency: [13, 14.2, 15.4]}
app: {name: score, highest: 5}
