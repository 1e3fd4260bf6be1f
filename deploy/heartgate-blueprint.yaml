blueprint:
  name: heartgate rings a phone
  description: >-
    Rings through silent mode for heartgate's alarms and faults, and when the gateway or the broker goes
    offline. Make one automation for each phone.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    gateway_id:
      name: Gateway id
      description: The `id` in heartgate's settings.
      default: bedside
      selector:
        text:
    online_sensor:
      name: The gateway's Online sensor
      selector:
        entity:
          filter:
            integration: mqtt
            domain: binary_sensor
            device_class: connectivity
    notify_action:
      name: The phone's notify action
      description: Such as notify.mobile_app_my_phone.
      selector:
        text:
    second_contact:
      name: Second contact
      description: Ring only when an alert has gone unacknowledged, or the gateway is offline.
      default: false
      selector:
        boolean:
    is_android:
      name: Android phone
      description: >-
        Also say each ring aloud, as some phones play no notification with the ringer off. Turn this off for an
        iPhone.
      default: true
      selector:
        boolean:

mode: parallel
max: 1000

trigger_variables:
  gateway_id: !input gateway_id

variables:
  gateway_id: !input gateway_id
  online_sensor: !input online_sensor
  second_contact: !input second_contact
  is_android: !input is_android

triggers:
  - trigger: mqtt
    id: alert
    topic: "heartgate/{{ gateway_id }}/alert"
    qos: 1
  - trigger: mqtt
    id: briefing
    topic: "heartgate/{{ gateway_id }}/briefing"
  # A clock, not a change of state: it also catches a gateway that was dead before Home Assistant started.
  - trigger: time_pattern
    id: clock
    minutes: /1
  - trigger: state
    id: back
    entity_id: !input online_sensor
    to: "on"
  - trigger: event
    id: button
    event_type: mobile_app_notification_action

# Each kind of alert has one tag, so its notifications replace each other: Android drops new ones, without a
# sound, once 25 or 50 are showing. The gateway's `push` keeps them within the companion app's 500 a day.
actions:
  - choose:
      - conditions:
          - condition: trigger
            id: alert
        sequence:
          - variables:
              tag: "heartgate-{{ gateway_id }}-{{ trigger.payload_json.kind }}"
              link: "{{ trigger.payload_json.link or '/lovelace' }}"
              is_wanted: >-
                {{ trigger.payload_json.push and (not second_contact or trigger.payload_json.escalated
                   or trigger.payload_json.kind == 'test') }}
              buttons: >-
                {{ [{'action': ['heartgate', gateway_id, trigger.payload_json.raised_s, trigger.payload_json.id]
                   | join(' '), 'title': 'Acknowledge'}] if trigger.payload_json.unanswered else [] }}
          - choose:
              - conditions: "{{ is_wanted and trigger.payload_json.ring }}"
                sequence:
                  - action: !input notify_action
                    data:
                      title: "{{ trigger.payload_json.title }}"
                      message: "{{ trigger.payload_json.text }}"
                      data:
                        tag: "{{ tag }}"
                        actions: "{{ buttons }}"
                        url: "{{ link }}"
                        clickAction: "{{ link }}"
                        ttl: 0
                        priority: high
                        channel: alarm_stream
                        push:
                          sound:
                            name: default
                            critical: 1
                            volume: 1.0
                  - condition: template
                    value_template: "{{ is_android }}"
                  - action: !input notify_action
                    data:
                      message: TTS
                      data:
                        tts_text: "{{ trigger.payload_json.title }}. {{ trigger.payload_json.title }}."
                        media_stream: alarm_stream_max
                        ttl: 0
                        priority: high
              - conditions: "{{ is_wanted and trigger.payload_json.event_type != 'acknowledged' }}"
                sequence:
                  - action: !input notify_action
                    data:
                      title: "{{ trigger.payload_json.title }}"
                      message: "{{ trigger.payload_json.text }}"
                      data:
                        tag: "{{ tag }}"
                        actions: "{{ buttons }}"
                        url: "{{ link }}"
                        clickAction: "{{ link }}"
                        channel: heartgate news
                        importance: low
                        push:
                          sound: none
                          interruption-level: passive
              - conditions: >-
                  {% set alert = trigger.payload_json %}
                  {{ alert.rang_s is not none and not alert.unanswered and (alert.event_type == 'acknowledged'
                     or (alert.event_type == 'cleared' and alert.acknowledged_s is none)) }}
                sequence:
                  - action: !input notify_action
                    data:
                      message: clear_notification
                      data:
                        tag: "{{ tag }}"
      - conditions:
          - condition: trigger
            id: briefing
          # It is retained, and so comes again when Home Assistant starts.
          - condition: template
            value_template: >-
              {{ not second_contact and as_timestamp(now()) - as_timestamp(trigger.payload_json.time) < 600 }}
        sequence:
          - action: !input notify_action
            data:
              title: "{{ trigger.payload_json.title }}"
              message: "{{ trigger.payload_json.message }}"
              data:
                tag: "heartgate-{{ gateway_id }}-briefing"
                # On early Android 16, one that is showing silences the rings that follow.
                timeout: "{{ 300 if trigger.payload_json.occasion == 'start' else 21600 }}"
                channel: heartgate news
                importance: low
                push:
                  sound: none
                  interruption-level: passive
      - conditions:
          - condition: trigger
            id: clock
          # Each minute at first, then every 5, then every 30: about 55 in a whole day, each of two pushes.
          - condition: template
            value_template: >-
              {% set sensor = states[online_sensor] %}
              {% set minutes = 60 + now().minute if sensor is none
                 else ((now() - sensor.last_changed).total_seconds() / 60 + 0.5) | int %}
              {{ not is_state(online_sensor, 'on') and minutes > 0
                 and minutes % (1 if minutes < 6 else 5 if minutes < 30 else 30) == 0 }}
        sequence:
          - action: !input notify_action
            data:
              title: "FAULT: heartgate is offline"
              message: >-
                Nobody is being watched by {{ gateway_id }}. Check the wearer, then the gateway, its network and
                the broker.
              data:
                tag: "heartgate-{{ gateway_id }}-offline"
                ttl: 0
                priority: high
                channel: alarm_stream
                push:
                  sound:
                    name: default
                    critical: 1
                    volume: 1.0
          - condition: template
            value_template: "{{ is_android }}"
          - action: !input notify_action
            data:
              message: TTS
              data:
                tts_text: Fault. Heartgate is offline, and nobody is being watched.
                media_stream: alarm_stream_max
                ttl: 0
                priority: high
      - conditions:
          - condition: trigger
            id: back
        sequence:
          - action: !input notify_action
            data:
              message: clear_notification
              data:
                tag: "heartgate-{{ gateway_id }}-offline"
      - conditions:
          - condition: trigger
            id: button
          - condition: template
            value_template: >-
              {% set words = trigger.event.data.action.split(' ') %}
              {{ words[:2] == ['heartgate', gateway_id | string] and words | count == 4 }}
        sequence:
          - action: mqtt.publish
            data:
              topic: "heartgate/{{ gateway_id }}/command"
              qos: 1
              payload: >-
                {% set words = trigger.event.data.action.split(' ') %}
                {"command": "acknowledge", "id": {{ words[3] | tojson }}, "raised_s": {{ words[2] | float }}}
