# Phrases to speak. To change them, copy this file and edit the list: an entry is a phrase, or a `label`
# with `phrases` of its own. An entry with `when` comes first while all its tags hold.
format: 1
extends: grid-speller
title: Speak phrases with four targets and a blink
app:
  name: grid-menu
  phrases:
    - Yes
    - No
    - {label: Help, say: "I need help now, please."}
    - label: I need
      phrases:
        - {label: Water, say: "I would like some water."}
        - {label: Food, say: "I am hungry."}
        - {label: Toilet, say: "I need the toilet."}
        - {label: Suction, say: "I need suction."}
        - {label: Medicine, say: "I need my medicine."}
        - {label: Sleep, say: "I would like to sleep.", when: "time:night"}
        - label: Moving
          phrases: [Sit me up, Lay me down, Turn me over, Move my head, Move my arms, Move my legs]
    - label: I feel
      phrases:
        - I am fine
        - I am tired
        - I am too hot
        - I am too cold
        - I feel sick
        - It is hard to breathe
        - label: Pain
          phrases: [My head hurts, My chest hurts, My back hurts, My stomach hurts, My legs hurt]
    - label: Talk
      phrases:
        - Hello
        - How are you?
        - Tell me more
        - I love you
        - That is not what I meant
        - Goodbye
        - {label: Good night, when: "time:night"}
    - label: Room
      phrases: [Lights on, Lights off, Open the window, Close the window, Television on, Television off]
    - Thank you
    - Please wait
    - {label: "Good morning, {person}", when: "time:morning"}
    - "Hello, {person}"
